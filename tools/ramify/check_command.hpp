// `ramify check`: reads a study and says what it would do.
#pragma once

#include <filesystem>

#include "ramify/study/study.hpp"

namespace ramify::command {

/// Prints the study's outline, or the resolved study. Throws InputError.
void check(const std::filesystem::path& file, const ReadSettings& reading, bool resolved);

}  // namespace ramify::command
