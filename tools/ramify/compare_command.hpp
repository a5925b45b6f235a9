// `ramify compare`.
#pragma once

#include <string>
#include <vector>

#include "ramify/study/study.hpp"

namespace ramify::command {

/// Has the default outputs draw the runs together, in `folder` or else in results/comparison.
/// Throws InputError.
void compare(const std::vector<std::string>& runs, const std::string& folder,
             const ReadSettings& reading);

}  // namespace ramify::command
