// The steady states, branch points and Hopf points of the five models, against a separate dense
// spectral solver's values.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>

#include "support/studies.hpp"

namespace ramify {
namespace {

const std::string zero_flux =
    "[domain]\nx = [0, 'pi']\n[discretization]\nplugin = 'galerkin'\nmodes = 6\n";

Results follow(const std::string& model, const std::string& tables, const std::string& keys) {
  return test::run(fmt::format(
      "[model]\nplugin = '{}'\n{}\n[[step]]\nanalysis = 'continuation'\n{}", model, tables, keys));
}

double varied(const Results& results, const std::string& label) {
  const StepResult& step = results.steps.back();
  return step.point(label).parameters[step.varied[0]];
}

double omega(const Results& results, const std::string& label) {
  return results.steps.back().point(label).fields.at("omega").real();
}

// The label of the first Hopf point of a mode.
std::string hopf_of_mode(const Results& results, int mode) {
  for (const Point* point : results.steps.back().points_of_type("HB")) {
    if (point->fields.at("mode").integer() == mode) {
      return point->label;
    }
  }
  return "none";
}

TEST(PublishedThresholds, LeslieGower) {
  const std::string initial = "[initial]\nY = 7\nZ = 14\n";
  const Results mixed = follow("leslie_gower", initial, "vary.tau2 = [0, 6]");
  EXPECT_NEAR(varied(mixed, "HB1"), 3.458162309, 1e-9);
  EXPECT_NEAR(omega(mixed, "HB1"), 0.245864836, 1e-9);
  EXPECT_NEAR(varied(follow("leslie_gower", initial, "vary.tau1 = [0, 4]"), "HB1"), 2.303386318,
              1e-9);

  for (const auto [d1, d2, tau1, tau2, frequency] :
       {std::array{0.05, 0.0, 3.637478991, 4.705667659, 0.260393660},
        {0.0, 0.05, 3.600498653, 5.445225380, 0.259313940},
        {0.01, 0.005, 2.681541684, 3.955726321, 0.252188027},
        {0.01, 0.01, 2.809709797, 4.156166593, 0.253883422},
        {0.01, 0.05, 3.890839603, 5.647615179, 0.261110762}}) {
    const std::string tables =
        fmt::format("{}{}[parameters]\nd1 = {}\nd2 = {}", zero_flux, initial, d1, d2);
    const Results first = follow("leslie_gower", tables, "vary.tau1 = [0, 4]");
    EXPECT_NEAR(varied(first, hopf_of_mode(first, 1)), tau1, 1e-9);
    const Results second = follow("leslie_gower", tables, "vary.tau2 = [0, 6]");
    EXPECT_NEAR(varied(second, "HB1"), 3.458162309, 1e-9);
    EXPECT_NEAR(varied(second, hopf_of_mode(second, 1)), tau2, 1e-9);
    EXPECT_NEAR(omega(second, hopf_of_mode(second, 1)), frequency, 1e-9);
  }
  for (const auto [tau1, tau2] : {std::array{0.5, 5.464213718}, {2.0, 3.070862277}}) {
    const Results results = follow("leslie_gower", zero_flux + initial,
                                   fmt::format("set.tau1 = {}\nvary.tau2 = [0, 6]", tau1));
    EXPECT_NEAR(varied(results, hopf_of_mode(results, 1)), tau2, 1e-9);
  }
}

TEST(PublishedThresholds, DelayedLogistic) {
  const Results results =
      follow("delayed_logistic", "[initial]\nx = 1.3\ny = 0.7", "vary.tau = [0, 6]");
  EXPECT_NEAR(varied(results, "HB1"), 3.580924476, 1e-9);
  EXPECT_NEAR(omega(results, "HB1"), 0.342294927, 1e-9);
  EXPECT_NEAR(results.steps[0].points[0].probes[0][0], 1.342668863, 1e-9);
  EXPECT_NEAR(results.steps[0].points[0].probes[0][1], 0.700164745, 1e-9);
}

TEST(PublishedThresholds, RatioDependent) {
  const Results delays =
      follow("ratio_dependent", zero_flux + "[initial]\nu = 0.27\nv = 0.07", "vary.tau = [0, 40]");
  EXPECT_NEAR(varied(delays, "HB1"), 4.950136473, 1e-9);
  EXPECT_NEAR(varied(delays, "HB2"), 9.993618482, 1e-9);
  EXPECT_NEAR(varied(delays, "HB3"), 27.076532991, 1e-9);
  EXPECT_NEAR(varied(delays, "HB4"), 38.934536617, 1e-9);

  const Results turing = follow("ratio_dependent", zero_flux + "[initial]\nu = 0.25\nv = 0.15",
                                "set.b = 0.9\nvary.b = [0.9, 1.2]");
  EXPECT_NEAR(varied(turing, "BP1"), (0.5 + 2.0 / 25) * 65 / 38, 1e-12);
  EXPECT_NEAR(varied(turing, "BP2"), (0.5 + 1.0 / 50) * 55 / 28, 1e-12);
  EXPECT_NEAR(varied(turing, "BP3"), (0.5 + 9.0 / 50) * 85 / 52, 1e-12);
  EXPECT_NEAR(varied(turing, "HB1"), (0.5 + 6.0 / 25) * 25 / 16, 1e-12);

  const Results unstable = follow("ratio_dependent", zero_flux + "[initial]\nu = 0.13\nv = 0.1",
                                  "set.b = 1.1\nvary.tau = [0, 40]");
  EXPECT_NEAR(varied(unstable, hopf_of_mode(unstable, 0)), 1.839947976, 1e-9);
  EXPECT_NEAR(varied(unstable, hopf_of_mode(unstable, 3)), 37.651492, 1e-6);
}

TEST(PublishedThresholds, FearEffect) {
  const std::string tables = zero_flux + "[initial]\nu = 0.11\nv = 0.15\n";
  const Results results = follow("fear_effect", tables, "vary.tau = [0, 13]");
  EXPECT_NEAR(varied(results, "HB1"), 1.782086552, 1e-9);
  EXPECT_NEAR(omega(results, "HB1"), 0.581072706, 1e-9);
  EXPECT_NEAR(varied(results, "HB2"), 4.575427134, 1e-9);
  EXPECT_NEAR(omega(results, "HB2"), 0.503040362, 1e-9);
  EXPECT_NEAR(varied(results, "HB3"), 12.595165947, 1e-9);
  EXPECT_NEAR(results.steps[0].points[0].probes[0][0], 0.10868251, 1e-8);

  const Results turing =
      test::run("[model]\nplugin = 'fear_effect'\n" + tables + "[[step]]\nanalysis = 'stability'",
                {"beta=2", "d1=0.001", "d2=5", "discretization.modes=10"});
  EXPECT_EQ(turing.steps[0].points[0].fields.at("unstable").integer(), 4);
}

struct LotkaVolterra {
  int modes = 0;
  double invasion = 0;
  double alpha = 0;
  double omega = 0;
  double beta = 0;
  double tau2 = 0;
  double alpha_on_square = 0;
  double tau2_on_square = 0;
  double tolerance = 0;
};

TEST(PublishedThresholds, LotkaVolterra) {
  for (const LotkaVolterra& row :
       {LotkaVolterra{1, 0.3391315543, 0.409480875, 0.160493148, 1.909587214, 1.512040831,
                      0.677432807, 2.079825427, 1e-9},
        {2, 0.3379433393, 0.410001057, 0.162361187, 1.983685242, 1.626380206, 0.674659974,
         2.316462789, 1e-9},
        {24, 0.3379373416, 0.409959069, 0.162335601, 1.984686210, 1.627746248, 0.674617864,
         2.317208943, 3e-5}}) {
    SCOPED_TRACE(row.modes);
    const std::string common = fmt::format(
        "[discretization]\nplugin = 'galerkin'\nmodes = {}\n[boundary.right]\nu = 0\nv = 0\n",
        row.modes);
    const std::string interval =
        common + "[domain]\nx = [0, 1]\n[initial]\nu = '2.4*cos(pi*x/2)'\nv = '2*cos(pi*x/2)'";
    const Results in_alpha = follow("lotka_volterra", interval, "vary.alpha = [0.3, 0.8]");
    EXPECT_NEAR(varied(in_alpha, "BP1"), row.invasion, row.tolerance);
    EXPECT_NEAR(varied(in_alpha, "HB1"), row.alpha, row.tolerance);
    EXPECT_NEAR(omega(in_alpha, "HB1"), row.omega, row.tolerance);
    EXPECT_NEAR(
        varied(follow("lotka_volterra", interval, "set.alpha = 0.6\nvary.beta = [1.5, 2.1]"),
               "HB1"),
        row.beta, row.tolerance);
    EXPECT_NEAR(varied(follow("lotka_volterra", interval,
                              "set = {tau1 = 1.6, tau2 = 0}\nvary.tau2 = [0, 3]"),
                       "HB1"),
                row.tau2, row.tolerance);

    const std::string square =
        common +
        "[boundary.top]\nu = 0\nv = 0\n[domain]\nx = [0, 1]\ny = [0, 1]\n[initial]\n"
        "u = '2.3*cos(pi*x/2)*cos(pi*y/2)'\nv = 'cos(pi*x/2)*cos(pi*y/2)'";
    EXPECT_NEAR(varied(follow("lotka_volterra", square, "vary.alpha = [0.65, 0.8]"), "HB1"),
                row.alpha_on_square, row.tolerance);
    EXPECT_NEAR(
        varied(follow("lotka_volterra", square, "set = {tau1 = 2.2, tau2 = 0}\nvary.tau2 = [0, 3]"),
               "HB1"),
        row.tau2_on_square, row.tolerance);
  }
}

}  // namespace
}  // namespace ramify
