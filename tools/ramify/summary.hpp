// What `ramify run` says when it ends.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "ramify/study/study.hpp"
#include "ramify/support/profile.hpp"

namespace ramify::command {

/// Each step's special points, where it is stable, and its findings.
std::string summary(const Study& study, const Results& results);

/// Warnings, then errors, a line each.
std::string complaints(const Study& study, const Results& results);

std::string list_of_files(const std::filesystem::path& folder, const Results& results);

std::string profile_table(const std::vector<ProfileEntry>& entries);

}  // namespace ramify::command
