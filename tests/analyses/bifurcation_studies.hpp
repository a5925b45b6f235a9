// Pieces of the studies with which curves, normal forms and convergence are tested.
#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <string>

#include "support/studies.hpp"

namespace ramify::test {

/// The paper's Lotka-Volterra problem; `discretization` is the body of that table.
inline std::string lotka_volterra(const std::string& discretization, int dimension = 1) {
  const char* shape = dimension == 1 ? "cos(pi*x/2)" : "cos(pi*x/2)*cos(pi*y/2)";
  return fmt::format(
      "model.plugin = 'lotka_volterra'\nparameters.alpha = {}\ndomain.x = [0, 1]\n"
      "boundary.right = {{u = 0, v = 0}}\n{}initial = {{u = '{}*{}', v = '0.15*{}'}}\n"
      "discretization = {{{}}}\n",
      dimension == 1 ? 0.37 : 0.65,
      dimension == 1 ? "" : "domain.y = [0, 1]\nboundary.top = {u = 0, v = 0}\n",
      dimension == 1 ? 1.15 : 1.8, shape, shape, discretization);
}

/// Cosine modes on (0, pi).
inline std::string cosine_modes(int modes) {
  return fmt::format("domain.x = [0, 'pi']\ndiscretization = {{plugin = 'galerkin', modes = {}}}\n",
                     modes);
}

inline std::string step(const std::string& name, const std::string& analysis,
                        const std::string& from, const std::string& keys = "") {
  return fmt::format("\n[[step]]\nname = '{}'\nanalysis = '{}'\n{}{}\n", name, analysis,
                     from.empty() ? "" : "from = '" + from + "'\n", keys);
}

/// The step "branch"; `range` reads like "a = [0, 1]".
inline std::string branch(const std::string& range) {
  return step("branch", "continuation", "", "vary." + range);
}

/// The results of a study in which no step fails.
inline Results run_all(const std::string& toml, const std::vector<std::string>& overrides = {}) {
  Results results = run(toml, overrides);
  for (const StepResult& result : results.steps) {
    EXPECT_EQ(result.status, Status::ok) << result.name << ": " << result.error;
  }
  return results;
}

inline double parameter(const Results& results, const Point& point, const std::string& name) {
  const auto& names = results.names.parameters;
  return point.parameters.at(std::ranges::find(names, name) - names.begin());
}

inline double number(const Point& point, const char* key) { return point.fields.at(key).real(); }

inline testing::AssertionResult mentions(const std::vector<std::string>& sentences,
                                         const std::string& words) {
  std::string all;
  for (const std::string& sentence : sentences) {
    all += sentence + "\n";
  }
  return all.find(words) != std::string::npos ? testing::AssertionSuccess()
                                              : testing::AssertionFailure() << "only: " << all;
}

/// The last step fails, gives no point, and says these words.
inline testing::AssertionResult is_refused(const std::string& toml, const std::string& words) {
  const Results results = run(toml);
  const StepResult& last = results.steps.back();
  if (last.status != Status::failed || !last.points.empty()) {
    return testing::AssertionFailure() << "not refused; " << results.steps[0].error << last.error;
  }
  return mentions({last.error}, words);
}

}  // namespace ramify::test
