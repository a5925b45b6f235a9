// The conversation between the plugin and its worker, over a socket pair.
//
//   plugin: Offer              worker: Reply::wanted or Reply::done
//   plugin: two grids, if wanted: each its size in bytes, then a .vtu file
//                              worker: Reply::done or Reply::failed
//
// When the plugin shuts its side, the worker finalizes the scripts and replies once more.
#pragma once

#include <cstdint>

namespace ramify::outputs {

/// The worker's end of the socket. xvfb-run uses the lower numbers.
inline constexpr int worker_socket = 9;

inline constexpr const char* channels[] = {"field", "branch"};

struct Offer {
  std::int64_t time_step = 0;
  double time = 0;
};

enum class Reply : std::uint8_t { wanted, done, failed };

}  // namespace ramify::outputs
