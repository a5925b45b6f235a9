// Several runs in the same figures.
#pragma once

#include <filesystem>
#include <vector>

namespace ramify::outputs {

/// Returns the page. Throws InputError, before it writes anything, for a folder it cannot use.
std::filesystem::path compare_runs(const std::vector<std::filesystem::path>& runs,
                                   const std::filesystem::path& folder);

}  // namespace ramify::outputs
