#include <cmath>
#include <numbers>

#include "analyses/bifurcation_studies.hpp"
#include "support/refusals.hpp"

namespace ramify::test {
namespace {

using std::numbers::pi;

std::string on_interval(const std::string& model) {
  return fmt::format("model.plugin = '{}'\ndomain.x = [0, 'pi']\n", model);
}

std::string modes(const std::string& keys = "") { return step("modes", "modes", "", keys); }

struct Expected {
  int mode = 0;
  double value = 0;
  int multiplicity = 1;
};

void expect_points(const Results& results, const char* type, const char* name,
                   const std::vector<Expected>& expected, double tolerance) {
  const auto points = results.step("modes").points_of_type(type);
  ASSERT_EQ(points.size(), expected.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    EXPECT_EQ(number(*points[i], "mode"), expected[i].mode) << i;
    EXPECT_NEAR(parameter(results, *points[i], name), expected[i].value, tolerance) << i;
    EXPECT_EQ(number(*points[i], "multiplicity"), expected[i].multiplicity) << i;
  }
}

TEST(Modes, FindsEveryCriticalDelayWithoutADiscretization) {
  const Results ratio = run_all(on_interval("ratio_dependent") + modes("vary.tau = [0, 40]"));
  expect_points(ratio, "HB", "tau",
                {{0, 4.950136473}, {1, 9.993618482}, {0, 27.076532991}, {1, 38.934536617}}, 2e-9);
  EXPECT_EQ(number(ratio.step("modes").points.back(), "unstable"), 8);
  EXPECT_EQ(ratio.step("modes").unknowns, 0);
  EXPECT_TRUE(ratio.step("modes").warnings.empty());

  expect_points(run_all(on_interval("fear_effect") + modes("vary.tau = [0, 13]")), "HB", "tau",
                {{0, 1.782086552}, {0, 4.575427134}, {0, 12.595165947}}, 2e-9);
  expect_points(
      run_all(on_interval("leslie_gower") + modes("vary.tau2 = [0, 5]\nset.d1 = 0.05\nset.d2 = 0")),
      "HB", "tau2", {{0, 3.458162309}, {1, 4.705667659}}, 2e-9);
}

TEST(Modes, FindsTuringPointsAsTheStateMoves) {
  const Results results = run_all(on_interval("ratio_dependent") + modes("vary.b = [0.4, 1.1]"));
  expect_points(results, "BP", "b",
                {{2, (0.5 + 2.0 / 25) * 65 / 38}, {1, (0.5 + 1.0 / 50) * 55 / 28}}, 1e-11);
}

TEST(Modes, WarnsOfUnstableModesBeyondTheCount) {
  const std::string study =
      "parameters = {beta = 2, d1 = 0.001, d2 = 5}\n" + on_interval("fear_effect");
  const StepResult all = run_all(study + modes()).step("modes");
  ASSERT_EQ(all.points.size(), 8);
  EXPECT_TRUE(mentions(all.findings, "modes 2 to 5"));
  EXPECT_TRUE(all.warnings.empty());
  EXPECT_TRUE(
      mentions(run_all(study + modes("count = 2")).step("modes").warnings, "Raise 'count'"));
  const StepResult branch = run_all(study + modes("count = 2\nvary.tau = [0, 0.1]")).step("modes");
  EXPECT_FALSE(branch.points.front().fields.at("verified").boolean());
}

const std::string brusselator = R"(parameters = {B = 2, L = 1}
model.equations.u = '0.02*laplacian(u) + 2 - (B + 1)*u + u^2*v'
model.equations.v = '0.16*laplacian(v) + B*u - u^2*v'
domain.x = [0, 'L']
initial = {u = 2, v = 'B/2'}
)";

double turing_threshold(double eigenvalue) { return 1.5 + 0.02 * eigenvalue + 25 / eigenvalue; }

// Waves first grow at B = 1.5 + sqrt(2), in a band that is narrower than any sampling.
TEST(Modes, NoticesANarrowBandFarBeyondTheCount) {
  const auto warnings = [](double excess) {
    return run_all(brusselator +
                   modes(fmt::format("set.L = 300\nset.B = {}", 1.5 + std::sqrt(2) + excess)))
        .step("modes")
        .warnings;
  };
  EXPECT_TRUE(mentions(warnings(1e-4), "could be unstable"));
  EXPECT_TRUE(warnings(-1e-4).empty());
}

TEST(Modes, CountsTiedEigenfunctionsAsOneMode) {
  const Results results = run_all(brusselator + "domain.y = [0, 1]\n" + modes("vary.B = [2, 3.2]"));
  expect_points(results, "BP", "B",
                {{3, turing_threshold(4 * pi * pi), 2},
                 {4, turing_threshold(5 * pi * pi), 2},
                 {2, turing_threshold(2 * pi * pi), 1}},
                1e-11);
  EXPECT_EQ(number(results.step("modes").points.back(), "unstable"), 5);
}

// At B = 3 the eigenvalues between 25 and 50 are unstable.
TEST(Modes, FollowsModesThatChangeOrderWithTheBox) {
  const Results results =
      run_all(brusselator + "domain.y = [0, 1]\n" + modes("set.B = 3\nvary.L = [0.7, 1.1]"));
  const auto length = [](double m, double n, double eigenvalue) {
    return m / std::sqrt(eigenvalue / (pi * pi) - n * n);
  };
  expect_points(
      results, "BP", "L",
      {{3, length(1, 1, 25)}, {5, length(2, 0, 50)}, {6, length(1, 2, 50)}, {7, length(2, 1, 50)}},
      1e-11);
}

TEST(Modes, TakesSinesWhereTheBoundaryHoldsTheState) {
  const Results results =
      run_all(brusselator + "boundary.all = {u = 2, v = 'B/2'}\n" + modes("vary.B = [2, 3.6]"));
  expect_points(results, "BP", "B",
                {{1, turing_threshold(4 * pi * pi)}, {2, turing_threshold(9 * pi * pi)}}, 1e-11);
  EXPECT_EQ(results.step("modes").point("BP1").fields.at("shape").text(), "sin(2*pi*x/L)");
}

TEST(Modes, PassesFoldsOfTheUniformState) {
  const Results results = run_all(
      "parameters.p = 1\nmodel.equations.u = 'laplacian(u) + p - u^2'\ndomain.x = [0, "
      "'pi']\ninitial.u = 1\n" +
      modes("vary.p = [-1, 1.5]"));
  expect_points(results, "LP", "p", {{0, 0}}, 1e-11);
  expect_points(results, "BP", "p", {{1, 0.25}}, 1e-11);
}

TEST(Modes, AgreesWithADiscretizationUnderCrossDiffusion) {
  const Results results =
      run_all(R"(model.equations.u = 'laplacian(u) + 30*laplacian(v) - 0.5*u(t - 0.7)'
model.equations.v = 'laplacian(v) - u - 0.5*v'
)" + cosine_modes(12) +
              modes("count = 12") + step("all", "stability", ""));
  double n_unstable = 0;
  double growth = 0;
  for (const Point& point : results.step("modes").points) {
    n_unstable += number(point, "unstable");
    growth = std::max(growth, point.fields.at("roots").list()[0].complex().real());
  }
  const Point& whole = results.step("all").points[0];
  EXPECT_GT(n_unstable, 0);
  EXPECT_EQ(n_unstable, number(whole, "unstable"));
  EXPECT_NEAR(growth, whole.fields.at("roots").list()[0].complex().real(), 1e-11);
}

TEST(Modes, GivesPointsThatOtherStepsStartFrom) {
  const Results results =
      run_all("model.plugin = 'leslie_gower'\n" + cosine_modes(4) + modes("vary.tau2 = [3, 4]") +
              step("form", "normal_form", "modes.HB2"));
  const std::complex<double> c1 = results.step("form").points.at(0).fields.at("c1").complex();
  EXPECT_NEAR(std::abs(c1 - std::complex(0.00053475, -0.001650726)), 0, 1e-8);
}

TEST(Modes, RefusesWhatIsNotUniform) {
  const auto is_bad_input = [](const std::string& study, const std::string& reason) {
    return refuses([&] { study_of(study + modes()); }, {"uniform", reason});
  };
  EXPECT_TRUE(is_bad_input(lotka_volterra("plugin = 'galerkin'"), "[initial]"));
  EXPECT_TRUE(is_bad_input("model.plugin = 'delayed_logistic'\n", "no [domain]"));
  EXPECT_TRUE(
      is_bad_input("model.equations.u = 'laplacian(u) + x - u'\ndomain.x = [0, 1]\n", "position"));
  EXPECT_TRUE(is_bad_input(brusselator + "boundary.left.u = 2\n", "same kind"));
  EXPECT_TRUE(is_bad_input(brusselator + "boundary.left.u.derivative = '-u'\n", "derivative"));
  EXPECT_TRUE(
      is_refused(brusselator + "boundary.left = {u = 2, v = 'B'}\n" + modes(), "not uniform"));
  EXPECT_TRUE(is_refused(
      "model.equations.u = 'laplacian(u) + 2*u - u^3'\ninitial.u = '1.2*cos(x)'\n" +
          cosine_modes(8) + step("pattern", "equilibrium", "") + step("modes", "modes", "pattern"),
      "not uniform"));
}

}  // namespace
}  // namespace ramify::test
