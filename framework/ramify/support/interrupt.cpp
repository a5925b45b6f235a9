#include "ramify/support/interrupt.hpp"

#include <atomic>

#include "ramify/support/error.hpp"

namespace ramify {
namespace {
std::atomic<bool> requested{false};
}

void request_interrupt() noexcept { requested = true; }
void clear_interrupt() noexcept { requested = false; }
bool interrupt_requested() noexcept { return requested.load(std::memory_order_relaxed); }

void throw_if_interrupted() {
  if (interrupt_requested()) {
    throw Interrupted();
  }
}

}  // namespace ramify
