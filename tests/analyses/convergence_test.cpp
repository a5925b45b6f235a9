#include <cmath>
#include <numbers>

#include "analyses/bifurcation_studies.hpp"
#include "ramify/support/error.hpp"

namespace ramify::test {
namespace {

std::string limit_of(const std::string& from, const std::string& keys = "") {
  return step("limit", "convergence", from, keys);
}

const Point& limit(const Results& results) { return results.step("limit").point("LIMIT1"); }

const std::string to_hopf = branch("alpha = [0.37, 0.45]");

TEST(Convergence, ExtrapolatesAHopfPoint) {
  const Results results = run_all(lotka_volterra("plugin = 'finite_difference', cells = 16") +
                                  to_hopf + limit_of("branch.HB1"));
  const auto& points = results.step("limit").points;
  ASSERT_EQ(points.size(), 4);
  EXPECT_NEAR(parameter(results, limit(results), "alpha"), 0.409959069, 2e-8);
  EXPECT_NEAR(number(limit(results), "omega"), 0.162335601, 2e-8);
  EXPECT_NEAR(number(limit(results), "order"), 2, 0.01);
  const double true_error = std::abs(parameter(results, points[2], "alpha") - 0.409959069);
  EXPECT_NEAR(number(limit(results), "error") / true_error, 1, 0.01);
}

// The Hopf curve in the delays, on the square.
TEST(Convergence, RefinesAPointOfACurveInTheParameterThatIsNotGiven) {
  const Results results = run_all(
      lotka_volterra("plugin = 'finite_element', cells = 4", 2) + branch("alpha = [0.65, 0.7]") +
      step("curve", "curve", "branch.HB1",
           "set.alpha = 0.8\nvary.tau1 = [2, 4]\nvary.tau2 = [0, 5]\nat.tau1 = [2.2]") +
      limit_of("curve.AT1"));
  EXPECT_EQ(parameter(results, limit(results), "tau1"), 2.2);
  EXPECT_NEAR(parameter(results, limit(results), "tau2"), 2.317208943, 2e-6);
}

std::string on_interval(const std::string& rate, const std::string& discretization) {
  return "parameters.p = 1\ndomain = {x = [0, 1], probe = [0.5]}\nboundary.all.u = 0\n"
         "model.equations.u = 'laplacian(u) + " +
         rate + "'\ndiscretization = {" + discretization + "}\n";
}

// Bratu's fold lies at p = 8 (s / cosh s)^2 with s tanh s = 1.
TEST(Convergence, ExtrapolatesAFoldWithTheOrderOfTheElements) {
  const double s = 1.1996786402577338;
  for (const int order : {1, 2}) {
    const Results results = run_all(
        on_interval("p*exp(u)",
                    fmt::format("plugin = 'finite_element', cells = 8, order = {}", order)) +
        branch("p = [1, 4]") + limit_of("branch.LP1"));
    EXPECT_NEAR(number(limit(results), "order"), 2 * order, 0.1);
    EXPECT_NEAR(parameter(results, limit(results), "p"), 8 * std::pow(s / std::cosh(s), 2),
                0.05 * number(limit(results), "error"));
  }
}

TEST(Convergence, ExtrapolatesABranchPointOrSaysThatItIsExact) {
  const double exact = std::pow(std::numbers::pi, 2);
  const std::string steps = branch("p = [1, 12]") + limit_of("branch.BP1");
  const Results differences =
      run_all(on_interval("p*u - u^3", "plugin = 'finite_difference', cells = 16") + steps);
  EXPECT_NEAR(parameter(differences, limit(differences), "p"), exact, 1e-5);
  const Results modes = run_all(on_interval("p*u - u^3", "plugin = 'galerkin', modes = 2") + steps);
  EXPECT_NEAR(parameter(modes, limit(modes), "p"), exact, 1e-11);
  EXPECT_FALSE(limit(modes).fields.contains("order"));
  EXPECT_TRUE(mentions(modes.step("limit").findings, "rounding error"));
}

// u'' = u - 1 has u(1/2) = 1 - 1 / cosh(1/2).
TEST(Convergence, BoundsTheErrorOfASteadyStateOnEveryDiscretization) {
  for (const char* discretization :
       {"plugin = 'finite_difference', cells = 4", "plugin = 'galerkin', modes = 3",
        "plugin = 'galerkin', modes = 5", "plugin = 'finite_element', cells = 3",
        "plugin = 'finite_element', cells = 5, order = 1"}) {
    for (const int levels : {2, 3, 4}) {
      const Results results = run_all(on_interval("p - u", discretization) +
                                      limit_of("", fmt::format("levels = {}", levels)));
      EXPECT_NEAR(limit(results).probes[0][0], 1 - 1 / std::cosh(0.5),
                  number(limit(results), "error"))
          << discretization << ", " << levels << " levels";
    }
  }
}

TEST(Convergence, WarnsIfTheProbeShowsNothing) {
  const Results results =
      run_all(on_interval("exp(x) - p*u", "plugin = 'finite_difference', cells = 4") + limit_of(""),
              {"domain.probe=[0]"});
  EXPECT_TRUE(mentions(results.step("limit").warnings, "Move domain.probe"));
}

TEST(Convergence, RefusesWhatItCannotRefine) {
  EXPECT_THROW(study_of("model.equations.u = '1 - u'" + limit_of("")), InputError);
  EXPECT_THROW(study_of(lotka_volterra("plugin = 'finite_difference', cells = 200", 2) +
                        limit_of("", "levels = 12")),
               InputError);
  EXPECT_TRUE(is_refused(on_interval("p - u", "plugin = 'finite_difference', cells = 8") +
                             step("run", "simulation", "", "until = 0.1") + limit_of("run"),
                         "not orbits or simulations"));
}

}  // namespace
}  // namespace ramify::test
