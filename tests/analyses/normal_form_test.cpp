#include <complex>
#include <numbers>

#include "analyses/bifurcation_studies.hpp"

namespace ramify::test {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

std::string form_of(const std::string& label, const std::string& keys = "") {
  return step("form", "normal_form", "branch." + label, keys);
}

StepResult form(const std::string& toml, const std::vector<std::string>& overrides = {}) {
  return run_all(toml, overrides).step("form");
}

void expect_c1(const Point& point, Complex expected, double tolerance) {
  const Complex c1 = point.fields.at("c1").complex();
  EXPECT_LT(std::abs(c1 / expected - 1.0), tolerance) << c1;
  EXPECT_EQ(point.fields.at("criticality").text(),
            expected.real() < 0 ? "supercritical" : "subcritical");
}

/// w' = (p + 2i) w + (a + i b) w |w|^2 with w = x + i y, and more equations.
std::string oscillator(const std::string& more = "", const std::string& growth = "p") {
  return fmt::format(R"(parameters = {{p = -0.5, a = -1, b = 0.5}}
[model.equations]
x = '({0})*x - 2*y + (a*x - b*y)*(x^2 + y^2)'
y = '2*x + ({0})*y + (b*x + a*y)*(x^2 + y^2)'
{1}
)",
                     growth, more) +
         branch("p = [-0.5, 0.4]");
}

// x = eps exp(2it) + c.c. makes |w| = 2 eps.
TEST(HopfNormalForm, OfTheNormalFormItself) {
  const StepResult result = form(oscillator() + form_of("HB1"));
  const Point& point = result.points.at(0);
  expect_c1(point, {-4, 2}, 1e-12);
  EXPECT_NEAR(number(point, "mu2"), 4, 1e-11);
  EXPECT_NEAR(number(point, "beta2"), -8, 1e-11);
  EXPECT_NEAR(number(point, "T2"), -1, 1e-11);
  EXPECT_TRUE(mentions(result.findings, "orbits lie at p > "));
  EXPECT_TRUE(mentions(result.findings, "are stable"));
  EXPECT_TRUE(mentions(result.findings, "shortens"));
}

TEST(HopfNormalForm, FollowsThePointToParametersThatAreSet) {
  const Results results =
      run_all(oscillator("", "p - b + 0.5") + form_of("HB1", "set.a = 3\nset.b = 7"));
  const Point& point = results.step("form").points.at(0);
  EXPECT_NEAR(parameter(results, point, "p"), 6.5, 1e-11);
  expect_c1(point, {12, 28}, 1e-11);
}

// The classical expansion: r - pi/2 = (3 pi - 2) A^2 / 40 for the amplitude A = 2 eps.
TEST(HopfNormalForm, OfHutchinsonsEquationInAnyUnits) {
  for (const auto& [size, time] : {std::pair{1.0, 1.0}, {1e9, 1e-5}, {1e-8, 1e6}}) {
    const StepResult result =
        form(fmt::format("parameters.r = {2}\ninitial.u = {0}\n"
                         "model.equations.u = 'r*u*(1 - u(t - {1})/{0})'\n",
                         size, time, 1 / time) +
             branch(fmt::format("r = [{}, {}]", 1 / time, 2 / time)) + form_of("HB1"));
    EXPECT_NEAR(number(result.points.at(0), "mu2") * time * size * size, (3 * pi - 2) / 10, 1e-10);
  }
}

TEST(HopfNormalForm, OrbitsAreUnstableBesideAnUnstableRoot) {
  EXPECT_TRUE(
      mentions(form(oscillator("z = '0.3*z'") + form_of("HB1")).findings, "unstable all the same"));
  EXPECT_TRUE(
      mentions(form(oscillator("v = '-pi*w'\nw = 'pi*v'") + form_of("HB1")).findings, "undecided"));
}

TEST(HopfNormalForm, ACentreIsDegenerate) {
  const StepResult result = form(R"(parameters.p = -0.3
initial = {u = 1, v = 1}
model.equations = {u = 'u*(1 - v) + p*(u - 1)', v = 'v*(u - 1)'})" +
                                 branch("p = [-0.3, 0.4]") + form_of("HB1"));
  EXPECT_EQ(result.points.at(0).fields.at("criticality").text(), "degenerate");
}

TEST(HopfNormalForm, MeasuresAnotherSpeciesIfTheFirstIsStill) {
  const StepResult result = form(R"(parameters.p = -0.5
model.equations = {z = '-z + x^2 + y^2', x = 'p*x - y - x*z', y = 'x + p*y - y*z'})" +
                                 branch("p = [-0.5, 0.4]") + form_of("HB1"));
  expect_c1(result.points.at(0), -4, 1e-11);
  EXPECT_TRUE(mentions(result.warnings, "largest: in x"));
}

TEST(HopfNormalForm, SaysWhyTheTheoryDoesNotApply) {
  const std::string at_hopf = form_of("HB1");
  EXPECT_TRUE(is_refused(oscillator("v = 'p*v - 2*w'\nw = '2*v + p*w'") + at_hopf, "multiple"));
  EXPECT_TRUE(is_refused(oscillator("v = '-4*w + x^2'\nw = '4*v'") + at_hopf, "resonant (1:2)"));
  EXPECT_TRUE(is_refused(oscillator("v = '-6*w'\nw = '6*v'") + at_hopf, "resonant (1:3)"));
  EXPECT_TRUE(is_refused(oscillator("z = 'p*z - z^3'") + at_hopf, "zero root"));
  EXPECT_TRUE(is_refused(oscillator("", "p^3") + at_hopf, "no transversal crossing"));
  EXPECT_TRUE(is_refused(oscillator("z = '-z + x*abs(x)'") + at_hopf, "not smooth"));
  EXPECT_TRUE(is_refused(oscillator() + form_of("EP1"), "not a bifurcation"));
}

TEST(PaperNormalForms, LeslieGower) {
  struct Row {
    double d1, d2, tau2;
    Complex c1;
  };
  const std::string model = "model.plugin = 'leslie_gower'\ninitial = {Y = 7, Z = 14}\n";
  const std::string steps = branch("tau2 = [0, 5.7]");
  expect_c1(form(model + steps + form_of("HB1")).points.at(0), {0.0006862118, -0.001646522}, 1e-6);
  for (const Row& row : {Row{0.05, 0, 4.705667659, {0.0003695846, -0.00245691}},
                         Row{0, 0.05, 5.445225380, {-0.0001798405, -0.001905556}},
                         Row{0.01, 0.005, 3.955726321, {0.00053475, -0.001650726}},
                         Row{0.01, 0.01, 4.156166593, {0.0004722139, -0.001724378}},
                         Row{0.01, 0.05, 5.647615179, {-0.0002364367, -0.001799671}}}) {
    const Results results = run_all(model + cosine_modes(3) + steps + form_of("HB2"),
                                    {fmt::format("d1={}", row.d1), fmt::format("d2={}", row.d2)});
    const Point& point = results.step("form").points.at(0);
    EXPECT_NEAR(parameter(results, point, "tau2"), row.tau2, 1e-8);
    expect_c1(point, row.c1, 3e-6);
  }
}

TEST(PaperNormalForms, DelayedLogistic) {
  const StepResult result = form("model.plugin = 'delayed_logistic'\ninitial = {x = 1.3, y = 0.7}" +
                                 branch("tau = [0, 6]") + form_of("HB1"));
  expect_c1(result.points.at(0), {-0.1325985, -0.1953333}, 1e-6);
  EXPECT_LT(
      std::abs(result.points.at(0).fields.at("slope").complex() - Complex(0.0360665, -0.0498201)),
      1e-7);
}

TEST(PaperNormalForms, RatioDependent) {
  const std::string study = "model.plugin = 'ratio_dependent'\ninitial = {u = 0.27, v = 0.07}\n" +
                            cosine_modes(4) + branch("tau = [0, 12]");
  expect_c1(form(study + form_of("HB1")).points.at(0), {-11.66134, -7.960896}, 1e-6);
  const StepResult cosine = form(study + form_of("HB2"));
  expect_c1(cosine.points.at(0), {-6.265851, 2.497172}, 1e-6);
  EXPECT_TRUE(mentions(cosine.findings, "unstable all the same"));
}

TEST(PaperNormalForms, FearEffect) {
  const StepResult result = form("model.plugin = 'fear_effect'\ninitial = {u = 0.11, v = 0.15}\n" +
                                 cosine_modes(3) + branch("tau = [0, 3]") + form_of("HB1"));
  expect_c1(result.points.at(0), {-3.026806, -11.26468}, 1e-6);
  EXPECT_NEAR(number(result.points.at(0), "mu2"), 171.70376, 1e-4);
}

TEST(PaperNormalForms, LotkaVolterra) {
  struct Row {
    const char* discretization;
    double alpha2, omega2, tolerance;
  };
  for (const Row& row :
       {Row{"plugin = 'galerkin', modes = 1", 0.35410978, 0.033073222, 2e-8},
        Row{"plugin = 'galerkin', modes = 2", 0.36895928, 0.037702519, 2e-8},
        Row{"plugin = 'finite_element', cells = 64", 0.36838532, 0.037627633, 1e-6}}) {
    const Point point =
        form(lotka_volterra(row.discretization) + branch("alpha = [0.37, 0.45]") + form_of("HB1"))
            .points.at(0);
    EXPECT_NEAR(number(point, "mu2"), row.alpha2, row.tolerance);
    EXPECT_NEAR(-number(point, "omega") * number(point, "T2"), row.omega2, row.tolerance);
  }
}

// Near x = 1 and p = 2, (1 + 3) z' = -(p - 2) - 2 z^2: the delay slows the motion.
TEST(ZeroRootNormalForm, FoldWithADelay) {
  const StepResult result = form(
      "parameters.p = 0\ninitial.x = 2\n"
      "model.equations.x = '2 - p - 2*(x - 1)^2 - 0.1*(x - x(t - 30))'" +
      branch("p = [0, 3]") + form_of("LP1"));
  EXPECT_NEAR(number(result.points.at(0), "coefficient"), -0.5, 1e-9);
  EXPECT_NEAR(number(result.points.at(0), "mu2"), -2, 1e-9);
  EXPECT_TRUE(mentions(result.findings, "lie at p < 2"));
}

// The branches x = p and x = -2 p; the slope depends on which was followed.
TEST(ZeroRootNormalForm, Transcritical) {
  for (const auto& [start, slope] : {std::pair{-1.0, -3.0}, {2.0, 3.0}}) {
    const Point point = form(fmt::format("parameters.p = -1\ninitial.x = {}\n"
                                         "model.equations.x = '(p - x)*(x + 2*p)'",
                                         start) +
                             branch("p = [-1, 0.7]") + form_of("BP1"))
                            .points.at(0);
    EXPECT_EQ(point.fields.at("criticality").text(), "transcritical");
    EXPECT_NEAR(number(point, "coefficient"), -1, 1e-9);
    EXPECT_NEAR(point.fields.at("slope").complex().real(), slope, 1e-9);
  }
}

// y = x^2 / 2 on the centre manifold, so b = k / 2 - 1.
TEST(ZeroRootNormalForm, PitchforkFeelsTheSlavedSpecies) {
  for (const double k : {1.0, 5.0}) {
    const Point point =
        form(fmt::format("parameters.p = -1\n"
                         "model.equations = {{x = 'p*x - x^3 + {}*x*y', y = 'x^2 - 2*y'}}",
                         k) +
             branch("p = [-1, 0.7]") + form_of("BP1"))
            .points.at(0);
    EXPECT_NEAR(number(point, "coefficient"), k / 2 - 1, 1e-10);
    EXPECT_EQ(point.fields.at("criticality").text(), k < 2 ? "supercritical" : "subcritical");
  }
}

TEST(ZeroRootNormalForm, PitchforkMetFromTheSide) {
  const Point point = form("parameters.p = 1\ninitial.x = 1\nmodel.equations.x = 'p*x - x^3'" +
                           branch("p = [-1, 1]") + form_of("BP1"))
                          .points.at(0);
  EXPECT_EQ(point.fields.at("form").text(), "pitchfork");
  EXPECT_NEAR(number(point, "mu2"), 1, 1e-9);
}

// The projection of cos^3 x on cos x is 3/4.
TEST(ZeroRootNormalForm, PitchforkOfACosine) {
  const Point point = form("parameters.p = 0.5\nmodel.equations.u = 'laplacian(u) + p*u - u^3'\n" +
                           cosine_modes(5) + branch("p = [0.5, 2]") + form_of("BP1"))
                          .points.at(0);
  EXPECT_NEAR(number(point, "coefficient"), -0.75, 1e-10);
}

TEST(ZeroRootNormalForm, RefusesADoubleMode) {
  EXPECT_TRUE(
      is_refused("parameters.p = 0.5\nmodel.equations.u = 'laplacian(u) + p*u - u^3'\n"
                 "domain.y = [0, 'pi']\n" +
                     cosine_modes(4) + branch("p = [0.5, 1.5]") + form_of("BP1"),
                 "multiple"));
}

}  // namespace
}  // namespace ramify::test
