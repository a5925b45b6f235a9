// A request to stop, raised by a signal handler and honoured by long loops.
#pragma once

namespace ramify {

/// Safe to call from a signal handler.
void request_interrupt() noexcept;
void clear_interrupt() noexcept;
bool interrupt_requested() noexcept;

/// Throws Interrupted after a request. Costs one load, so any loop may call it.
void throw_if_interrupted();

}  // namespace ramify
