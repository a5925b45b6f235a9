// Runs a study.
#pragma once

#include <filesystem>
#include <functional>

#include "ramify/study/study.hpp"

namespace ramify {

struct RunSettings {
  std::filesystem::path folder;  // empty to write nothing
  bool resume = false;
  int jobs = 0;  // workers of a sweep; 0 for one per core
  /// Called for each point as it is found.
  std::function<void(const StepResult&, const Point&)> on_point;
};

/// A failed or interrupted step shows in the results' status, not as an exception.
/// Throws InputError if the folder cannot be used.
Results run_study(const Study& study, const RunSettings& settings = {});

}  // namespace ramify
