#include <cmath>
#include <numbers>
#include <random>

#include "analyses/bifurcation_studies.hpp"
#include "expression/wrapped_function.hpp"
#include "support/refusals.hpp"

namespace ramify::test {
namespace {

using std::numbers::pi;

std::string series_of(const std::string& keys = "") {
  return step("series", "lindstedt", "branch.HB1", keys);
}

const Value::List& series(const Results& results, const char* name) {
  return results.step("series").points.at(0).fields.at("series").record().at(name).list();
}

std::complex<double> fourier(const Results& results, const char* species, int power, int harmonic) {
  const Record& all = results.step("series").points.at(0).fields.at("series").record();
  return all.at("solution").record().at(species).list().at(power).list().at(harmonic).complex();
}

double extreme(const Point& point, const char* which, const char* species) {
  return point.fields.at(which).record().at(species).real();
}

/// w' = (growth + i turning) w with w = x + i y; both may depend on s = |w|^2 = 4 eps^2.
std::string oscillator(const std::string& growth, const std::string& turning = "2",
                       const std::string& more = "") {
  return fmt::format(R"(parameters.p = -0.5
model.define = {{s = 'x^2 + y^2', growth = '{}', turning = '{}'}}
[model.equations]
x = 'growth*x - turning*y'
y = 'turning*x + growth*y'
{}
)",
                     growth, turning, more) +
         branch("p = [-0.5, 0.4]");
}

TEST(Lindstedt, GivesAnExactSeriesToHighOrder) {
  const Results results =
      run_all(oscillator("p - s/(1 - s)", "2*exp(s)") + series_of("order = 20"));
  ASSERT_EQ(series(results, "parameter").size(), 11);
  for (int j = 1; j <= 10; ++j) {
    const double scale = std::pow(4, j);
    EXPECT_NEAR(series(results, "parameter")[j].real() / scale, 1, 1e-9) << j;
    EXPECT_NEAR(series(results, "omega")[j].real() / scale, 2 / std::tgamma(j + 1), 1e-9) << j;
  }
  EXPECT_NEAR(std::abs(fourier(results, "x", 1, 1) - 1.0), 0, 1e-14);
  EXPECT_NEAR(fourier(results, "y", 1, 1).imag(), -1, 1e-13);
  EXPECT_NEAR(std::abs(fourier(results, "x", 3, 3)), 0, 1e-12);
}

// Wright's equation, whose terms are classical.
TEST(Lindstedt, OfHutchinsonsEquationInAnyUnits) {
  for (const auto& [size, time] : {std::pair{1.0, 1.0}, {1e9, 1e-5}, {1e-8, 1e6}}) {
    const Results results = run_all(
        fmt::format(
            "parameters.r = {2}\ninitial.u = {0}\nmodel.equations.u = 'r*u*(1 - u(t - {1})/{0})'\n",
            size, time, 1 / time) +
        branch(fmt::format("r = [{}, {}]", 1 / time, 2 / time)) +
        series_of(fmt::format("order = 12\nat.r = [{}]", 1.58 / time)));
    EXPECT_NEAR(series(results, "parameter")[1].real() * time * size * size, (3 * pi - 2) / 10,
                1e-11);
    EXPECT_NEAR(series(results, "omega")[1].real() * time * size * size, -0.2, 1e-11);
    EXPECT_NEAR(std::abs(fourier(results, "u", 2, 2) * size - std::complex(0.4, -0.2)), 0, 1e-11);
    EXPECT_NEAR(std::abs(fourier(results, "u", 2, 0) * size), 0, 1e-11);
    EXPECT_LT(number(results.step("series").point("AT1"), "error"), 1e-8);
  }
}

TEST(Lindstedt, HoldsTheValuesOfLotkaVolterra) {
  const std::vector<std::array<double, 3>> cases{
      {1, 0.35410978, 0.033073222}, {2, 0.36895928, 0.037702519}, {30, 0.36838532, 0.037627633}};
  for (const auto& [modes, alpha2, omega2] : cases) {
    const Results results =
        run_all(lotka_volterra(fmt::format("plugin = 'galerkin', modes = {}", modes)) +
                branch("alpha = [0.37, 0.42]") + series_of());
    EXPECT_NEAR(series(results, "parameter")[1].real(), alpha2, modes > 2 ? 2e-7 : 1e-8);
    EXPECT_NEAR(series(results, "omega")[1].real(), omega2, modes > 2 ? 2e-8 : 1e-9);
  }
}

void expect_agreement_with_normal_form(const Results& results) {
  const Point& form = results.step("form").points.at(0);
  const auto& omega = series(results, "omega");
  EXPECT_NEAR(series(results, "parameter")[1].real() / number(form, "mu2"), 1, 1e-7);
  EXPECT_NEAR(-omega[1].real() / omega[0].real() / number(form, "T2"), 1, 1e-7);
}

TEST(Lindstedt, AgreesWithTheNormalFormOfRandomDelayEquations) {
  std::mt19937 random(5);
  const auto number = [&] { return static_cast<double>(random() % 2001) / 1000 - 1; };
  for (int trial = 0; trial < 25; ++trial) {
    const std::vector<std::string> atoms{
        "u", "v", "u(t - p^2)", "v(t - 0.4 - 0.3*p)", "sin(u + v(t - 1))", "(exp(p*u) - 1)"};
    const auto terms = [&] {
      std::string text = fmt::format(" + 0.02*({})*p", number());
      for (int term = 0; term < 5; ++term) {
        text += fmt::format(" + ({})", 0.5 * number());
        for (int factor = 0; factor < 2 + term % 2; ++factor) {
          text += "*" + atoms[random() % atoms.size()];
        }
      }
      return text;
    };
    const std::string first = terms();
    const std::string second = terms();
    const std::string study = fmt::format(
                                  "parameters.p = 0.8\nmodel.equations.u = '-u(t - p^2) + "
                                  "0.2*v{}'\nmodel.equations.v = '0.5*u - 2*v{}'\n",
                                  first, second) +
                              branch("p = [0.8, 1.5]") + series_of() +
                              step("form", "normal_form", "branch.HB1");
    SCOPED_TRACE(study);
    expect_agreement_with_normal_form(run_all(study));
  }
}

class WrappedModel final : public Model {
public:
  explicit WrappedModel(std::shared_ptr<const Model> inner) : inner_(std::move(inner)) {}
  std::vector<Symbol> species() const override { return inner_->species(); }
  std::vector<Symbol> parameters() const override { return inner_->parameters(); }
  std::shared_ptr<const PointFunction> reaction() const override {
    return std::make_shared<Wrapped>(*inner_->reaction());
  }

private:
  std::shared_ptr<const Model> inner_;
};

TEST(Lindstedt, WorksOnAModelThatWrapsCode) {
  Study study = study_of("model.plugin = 'fear_effect'\n" + branch("tau = [1, 2]") + series_of() +
                         step("form", "normal_form", "branch.HB1"));
  const double exact = series(run_study(study), "parameter")[1].real();
  study.problem.model = std::make_shared<WrappedModel>(study.problem.model);
  const Results results = run_study(study);
  EXPECT_NEAR(series(results, "parameter")[1].real() / exact, 1, 1e-6);
  EXPECT_NEAR(number(results.step("form").points.at(0), "mu2") / exact, 1, 1e-6);
}

// Each of these parameters enters the discrete equations in another way.
TEST(Lindstedt, AgreesWithTheOrbitsWhicheverParameterIsVaried) {
  const std::string problem = R"(parameters = {D = 0.3, L = 1, edge = 0.1, tau = 1.2}
model.equations.u = 'D*laplacian(u) + 1.5*u*(1 - u(t - tau^2))'
domain.x = [0, 'L']
boundary.right.u = 'edge'
initial.u = '0.8 - 0.7*x^2'
)";
  for (const char* method :
       {"plugin = 'galerkin', modes = 3", "plugin = 'finite_element', cells = 3"}) {
    for (const auto& [name, range] : {std::pair{"D", "[0.05, 0.3]"},
                                      {"L", "[1, 2.5]"},
                                      {"edge", "[0.1, 3]"},
                                      {"tau", "[1.2, 2]"}}) {
      const std::string study = fmt::format("{}discretization = {{{}}}\n", problem, method) +
                                branch(fmt::format("{} = {}", name, range));
      SCOPED_TRACE(study);
      const Results first =
          run_all(study + series_of() + step("form", "normal_form", "branch.HB1"));
      expect_agreement_with_normal_form(first);
      const double start = series(first, "parameter")[0].real();
      const double change = 0.02 * series(first, "parameter")[1].real();
      const std::string at = fmt::format("at.{} = [{}]\n", name, start + change);
      const Results results = run_all(
          study + series_of(at + "order = 14") +
          step("orbits", "periodic", "branch.HB1",
               at + fmt::format("vary.{} = [{}, {}]", name, start - change, start + 1.1 * change)));
      const Point& summed = results.step("series").point("AT1");
      const Point& solved = results.step("orbits").point("AT1");
      EXPECT_NEAR(number(summed, "period") / number(solved, "period"), 1, 1e-6);
      EXPECT_NEAR(extreme(summed, "min", "u"), extreme(solved, "min", "u"), 1e-6);
      EXPECT_NEAR(extreme(summed, "max", "u"), extreme(solved, "max", "u"), 1e-6);

      // The coefficients that are written out sum to the same orbit.
      std::complex<double> at_phase_zero;
      for (int n = 0; n <= 15; ++n) {
        for (int k = 0; k <= n; ++k) {
          at_phase_zero +=
              (k == 0 ? 1 : 2) * std::pow(number(summed, "eps"), n) * fourier(results, "u", n, k);
        }
      }
      EXPECT_NEAR(at_phase_zero.real(), summed.probes[0][0], 1e-9);
    }
  }
}

TEST(Lindstedt, EstimatesItsErrorHonestly) {
  const std::string study = "model.plugin = 'delayed_logistic'\n" + branch("tau = [3, 4]");
  const auto orbit = [&](int order) {
    return run_all(study + series_of(fmt::format("at.tau = [3.7]\norder = {}", order)))
        .step("series")
        .point("AT1");
  };
  const Point exact = orbit(30);
  const double amplitude = (extreme(exact, "max", "y") - extreme(exact, "min", "y")) / 2;
  for (const int order : {2, 4, 8, 12}) {
    const Point rough = orbit(order);
    double error = 0;
    for (const char* which : {"min", "max"}) {
      error = std::max(
          error, std::abs(extreme(rough, which, "y") - extreme(exact, which, "y")) / amplitude);
    }
    EXPECT_GT(number(rough, "error"), error) << order;
    EXPECT_LT(number(rough, "error"), 100 * error) << order;
  }
}

// p = s / (1 + s) is summed in s, whose radius of convergence is 1; there p = 1/2.
TEST(Lindstedt, WarnsWhereItDivergesOrGivesNoOrbit) {
  const auto at = [](double p) {
    return run_all(oscillator("p - s/(1 + s)") +
                   series_of(fmt::format("order = 18\nat.p = [{}]", p)))
        .step("series");
  };
  const StepResult inside = at(0.2);
  EXPECT_TRUE(inside.warnings.empty());
  EXPECT_NEAR(extreme(inside.point("AT1"), "max", "y"), 0.5, 1e-5);
  EXPECT_EQ(inside.point("AT1").arrays.at(array::orbit_times).back(),
            number(inside.point("AT1"), "period"));
  const StepResult outside = at(2);
  EXPECT_TRUE(mentions(outside.warnings, "outside the range where the series converges"));
  EXPECT_FALSE(outside.point("AT1").fields.at("converges").boolean());
  const StepResult opposite = at(-0.1);
  EXPECT_TRUE(mentions(opposite.warnings, "no orbit"));
  EXPECT_EQ(opposite.points.size(), 1);
}

TEST(Lindstedt, GivesBothOrbitsBeforeAFold) {
  const StepResult result =
      run_all(oscillator("p + s - s^2") + series_of("order = 4\nat.p = [-0.16]")).step("series");
  EXPECT_NEAR(extreme(result.point("AT1"), "max", "x"), std::sqrt(0.2), 1e-10);
  EXPECT_NEAR(extreme(result.point("AT2"), "max", "x"), std::sqrt(0.8), 1e-10);
}

TEST(Lindstedt, LooksPastAVanishingCoefficient) {
  const Results results = run_all(oscillator("p + s^2", "2 + s") + series_of("order = 4"));
  EXPECT_EQ(series(results, "parameter")[1].real(), 0);
  EXPECT_NEAR(series(results, "parameter")[2].real(), -16, 1e-10);
  EXPECT_TRUE(mentions(results.step("series").findings, "lie at p <"));
  EXPECT_TRUE(
      mentions(run_all(oscillator("p") + series_of()).step("series").findings, "degenerate"));
}

TEST(Lindstedt, GivesNoNumbersWhereTheTheoryFails) {
  EXPECT_TRUE(is_refused(oscillator("p - abs(x)") + series_of(), "not smooth"));
  EXPECT_TRUE(is_refused(oscillator("p - s", "2", "a = '-4*b + x^2'\nb = '4*a'") + series_of(),
                         "resonant"));
  EXPECT_TRUE(refuses([] { study_of(oscillator("p") + series_of("order = 3")); }, {"even"}));
}

}  // namespace
}  // namespace ramify::test
