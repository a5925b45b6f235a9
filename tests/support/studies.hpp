// Studies written inside tests.
#pragma once

#include <string>
#include <vector>

#include "ramify/study/run.hpp"

namespace ramify::test {

inline Study study_of(const std::string& toml, const std::vector<std::string>& overrides = {}) {
  return parse_study(toml, "test.toml", {overrides, {}});
}

/// The problem of a study that is written without steps.
inline Problem problem_of(const std::string& toml, const std::vector<std::string>& overrides = {}) {
  return study_of(toml + "\n[[step]]\nanalysis = 'equilibrium'\n", overrides).problem;
}

/// Runs without writing files.
inline Results run(const std::string& toml, const std::vector<std::string>& overrides = {}) {
  return run_study(study_of(toml, overrides));
}

}  // namespace ramify::test
