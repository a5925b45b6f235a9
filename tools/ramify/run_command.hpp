// `ramify run`.
#pragma once

#include <filesystem>

#include "ramify/study/run.hpp"

namespace ramify::command {

enum ExitStatus : std::uint8_t { done = 0, failed = 1, bad_input = 2, interrupted = 130 };

struct RunRequest {
  std::filesystem::path study;
  RunSettings settings;  // without a folder, results/STUDY_NAME
  bool profile = false;
  bool quiet = false;
  bool no_mpi = false;
};

/// Throws InputError.
ExitStatus run(RunRequest request, const ReadSettings& reading);

}  // namespace ramify::command
