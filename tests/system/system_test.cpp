// What does not vary with the discretization, and what only one of them has.
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "ramify/space/box_modes.hpp"
#include "ramify/system/inspection.hpp"
#include "ramify/system/modal_basis.hpp"
#include "ramify/system/sampling.hpp"
#include "support/fields.hpp"

namespace ramify {
namespace {

using test::field_of;
using test::problem_of;
using test::refusal_of;
constexpr double pi = std::numbers::pi;

const std::string interval = "[domain]\nx = [0, 1]\n";
const std::string square = interval + "y = [0, 1]\n";
const std::string heat = "[model.equations]\nu = 'laplacian(u)'\n";
const std::string differences = "[discretization]\nplugin = 'finite_difference'\n";
const std::string galerkin = "[discretization]\nplugin = 'galerkin'\n";

TEST(WellMixed, HasTheModelsOwnRatesAndCharacteristicMatrix) {
  const System system(problem_of(
      "[model.equations]\nu = 'laplacian(u) + a*u*v(t - 2)'\nv = 'u - v^2'\n[parameters]\na = 3"));
  Matrix states(4, 2);
  states << 1, 2, 3, 4, 5, 6, 7, 8;
  Matrix rates(2, 2);
  system.rates(states, {3}, rates);
  EXPECT_EQ(rates, (Matrix(2, 2) << 21, 48, -8, -14).finished());
  EXPECT_EQ(system.parameter_derivative(states, {3}, 0), (Matrix(2, 2) << 7, 16, 0, 0).finished());
  std::vector<Matrix> values;
  system.jacobians(states, {3}, values);
  EXPECT_EQ(values[0], (Matrix(3, 2) << 21, 24, 1, 1, -6, -8).finished());
  EXPECT_EQ(values[1], (Matrix(1, 2) << 3, 6).finished());

  const Linearization linearization = system.linearize(Eigen::Vector2d(1, 2), {3});
  EXPECT_FALSE(linearization.bounds);
  const Complex lambda(0.3, 0.7);
  const Complex delayed = 3.0 * std::exp(-2.0 * lambda);
  ComplexMatrix expected(2, 2);
  expected << lambda - 6.0, -delayed, -1, lambda + 4.0;
  ComplexSparseMatrix delta;
  linearization.characteristic(Complex(5, 5), delta);
  linearization.characteristic(lambda, delta);
  EXPECT_LT((ComplexMatrix(delta) - expected).norm(), 1e-14);
  const ComplexVector v = Eigen::Vector2cd(0, 1);
  EXPECT_LT((linearization.apply(lambda, v) - expected.col(1)).norm(), 1e-14);
  EXPECT_LT((linearization.apply(lambda, v, 1) - Eigen::Vector2cd(2.0 * delayed, 1)).norm(), 1e-14);
  EXPECT_LT((linearization.apply(lambda, v, 2) - Eigen::Vector2cd(-4.0 * delayed, 0)).norm(),
            1e-14);
}

TEST(Differences, AFineGridLeavesAUniformStateAlone) {
  const System system(problem_of(heat + interval + differences + "cells = 100000"));
  EXPECT_EQ(system.steady_residual(Vector::Constant(system.size(), 0.1), {}).norm(), 0);
}

TEST(Differences, RatesNeedNoValueWhereTheBoundaryFixesTheSpecies) {
  const System system(problem_of("[model.equations]\nu = 'laplacian(u) + u*log(u)'\n" + interval +
                                 "[boundary.all]\nu = 0\n" + differences + "cells = 4"));
  const Vector u = Vector::Ones(3);
  EXPECT_TRUE(system.steady_residual(u, {}).allFinite());
  EXPECT_TRUE(system.is_smooth(u, {}));
  EXPECT_FALSE(system.is_smooth(Eigen::Vector3d(1, 1, 0), {}));
  EXPECT_EQ(system.linearize(u, {}).bounds->magnitudes[0](0, 0), 1);
}

TEST(Differences, AKinkIsSeenWhereverItLies) {
  const System system(
      problem_of("[model.equations]\nu = 'abs(u)'\n" + interval + differences + "cells = 2100"));
  for (Index first_positive = 1; first_positive < system.size(); ++first_positive) {
    Vector u = Vector::Ones(system.size());
    u.head(first_positive).fill(-1);
    ASSERT_FALSE(system.is_smooth(u, {})) << first_positive;
  }
}

// Most rows of a large grid take a shorter way than those near its sides. The stencil is exact for
// quadratics, whose fixed values and derivatives the boundary gives.
TEST(Differences, ALargeGridWithMixedSidesIsExactForQuadratics) {
  const System system(problem_of(R"toml(
    model.equations.u = "2*laplacian(u) + 3*laplacian(v) + x*u*v(t - 1)"
    model.equations.v = "laplacian(v) - a*u(t - 1)^2"
    parameters.a = 5
    domain = { x = [0, 1], y = [0, 2] }
    boundary.all = { u = "x^2 + y^2", v = "1 + x*y + 3*y^2" }
    boundary.top = { v.derivative = "x + 12" }
    discretization = { plugin = "finite_difference", cells = [60, 50] })toml"));
  const Parameters& p = system.problem().parameters;
  const Vector state = field_of(system, {"x^2 + y^2", "1 + x*y + 3*y^2"});
  const auto free_values = [&](const std::vector<std::string>& texts) -> Vector {
    return system.mass() * field_of(system, texts);
  };
  const Vector rates = system.steady_residual(state, p);
  const Vector exact = free_values({"26 + x*(x^2 + y^2)*(1 + x*y + 3*y^2)", "6 - 5*(x^2 + y^2)^2"});
  EXPECT_LT((rates - exact).norm(), 1e-11 * exact.norm());

  const Vector by_a = system.parameter_derivative(system.constant_history(state), p, 0);
  EXPECT_LT((by_a - free_values({"0", "-(x^2 + y^2)^2"})).norm(), 1e-14 * by_a.norm());
  // The rates are quadratic in the state, so a central difference is exact.
  const Vector v = field_of(system, {"sin(40*x*y)", "cos(30*x + y)"});
  const Vector change =
      (system.steady_residual(state + v, p) - system.steady_residual(state - v, p)) / 2;
  EXPECT_LT((system.linearize(state, p).steady_jacobian() * v - change).norm(),
            1e-13 * change.norm());
}

TEST(Bounds, OnlyALeakCountsAsDamping) {
  const auto only_damps = [](const std::string& derivative) {
    const System system(
        problem_of(heat + interval + "[boundary.right]\nu.derivative = " + derivative));
    return system.linearize(Vector::Ones(system.size()), {}).bounds->transport_only_damps;
  };
  EXPECT_TRUE(only_damps("'1 - 2*u'"));
  EXPECT_FALSE(only_damps("'2*u'"));
  EXPECT_FALSE(only_damps("'-u(t - 1)'"));
}

TEST(Sampler, PlacesFollowTheBox) {
  const System system(
      problem_of(heat + "[parameters]\nl = 1\n[domain]\nx = [0, 'l']\nprobe = [[0.5], ['l/4']]"));
  const std::vector<double> u = to_array(field_of(system, {"x^2"}));
  const Sampler probes = Sampler::at_probes(system);
  EXPECT_NEAR(probes.state(u, {1})[0][0], 0.25, 1e-14);
  EXPECT_NEAR(probes.state(u, {5})[0][0], 0.01, 1e-14);
  EXPECT_NEAR(probes.state(u, {5})[0][1], 1.0 / 16, 1e-14);
  EXPECT_EQ(Sampler::along_cut(system, 3).positions({5})[1][0], 2.5);
}

TEST(BoxModes, TiesShareARankAndAreTakenTogether) {
  const std::vector<BoxMode> modes = lowest_box_modes(std::vector<BoxAxis>(2, {pi}), 23);
  // 25 = 5^2 + 0^2 = 4^2 + 3^2 is the fourteenth sum of two squares.
  ASSERT_EQ(modes.size(), 26);
  for (int i = 22; i < 26; ++i) {
    EXPECT_NEAR(modes[i].eigenvalue, 25, 1e-13);
    EXPECT_EQ(modes[i].rank, 13);
  }
  EXPECT_EQ(lowest_box_modes(std::vector<BoxAxis>(3, {1, true, true}), 2).size(), 4);
}

TEST(Galerkin, NamesTheRankOfAMixtureOfTiedModes) {
  const System system(problem_of(heat + square + galerkin + "modes = 40"));
  const Vector mixture = field_of(system, {"cos(5*pi*x) - 2*cos(3*pi*x)*cos(4*pi*y)"});
  EXPECT_EQ(laplacian_mode(system, field_of(system, {"1"}), {}, Complex(1, 0) * mixture), 13);
}

TEST(Galerkin, IntegratesPolynomialRatesToRounding) {
  // sin^2(k pi x) has the coefficient 8 k^2 / (pi m (4 k^2 - m^2)) on an odd mode m.
  for (const int k : {1, 2, 7, 40, 150}) {
    const System system(problem_of("[model.equations]\nu = 'u^2'\n" + interval +
                                   "[boundary.all]\nu = 0\n" + galerkin +
                                   "modes = " + std::to_string(k)));
    const Vector rates = system.steady_residual(Vector::Unit(k, k - 1), {});
    for (int m = 1; m <= k; ++m) {
      ASSERT_NEAR(2 * rates[m - 1], m % 2 * 8.0 * k * k / (pi * m * (4 * k * k - m * m)), 2e-14)
          << k;
    }
  }
}

TEST(Galerkin, TellsWhatItsBasisIs) {
  const System system(problem_of(heat +
                                 "v = 'laplacian(v)'\n[domain]\nx = [0, 2]\n"
                                 "[boundary.right]\nu = 0\nv = '3*x'\n[boundary.left]\nv = 1\n" +
                                 galerkin + "modes = 2"));
  const ModalBasis basis = modal_basis(system).value();
  EXPECT_EQ(basis.species[0].functions[1].text, "cos(3*pi*x/4)");
  EXPECT_EQ(basis.species[1].functions[0].text, "sin(pi*x/2)");
  EXPECT_NEAR(basis.species[0].functions[1].eigenvalues[0], 2.25 * pi * pi, 1e-13);
  EXPECT_NEAR(basis.weights.dot(basis.species[0].values.col(0)), 2 / pi, 1e-15);
  EXPECT_EQ(basis.species[1].lift_coefficients[1].evaluate({}), 6);
  EXPECT_FALSE(modal_basis(System(problem_of(heat + interval))));
}

TEST(Refusals, NameTheCauseAndTheRemedy) {
  EXPECT_SAYS(refusal_of(heat + "[domain]\nx = [1, 1]"), "no interval");
  EXPECT_SAYS(refusal_of(heat + square + "probe = [0.5, 1.5]"), "probe [0.5, 1.5] is outside");
  EXPECT_SAYS(refusal_of(heat + square + differences + "cells = 1000000"), "GiB of memory");
  EXPECT_SAYS(refusal_of(heat + square + galerkin + "modes = 100000000"), "GiB of memory");
  EXPECT_SAYS(refusal_of(heat + square + differences + "cells = [4, 4, 4]"), "2 axes");
  EXPECT_SAYS(refusal_of(heat + interval + "[boundary.all]\nu = 0\n" + differences + "cells = 1"),
              "more cells");
  EXPECT_SAYS(refusal_of("[model.equations]\nu = '-laplacian(u)'\n" + interval),
              "backward diffusion");
  EXPECT_SAYS(refusal_of("[model.equations]\nu = 'laplacian(u) + 2*laplacian(v)'\n"
                         "v = 'laplacian(u) + laplacian(v)'\n" +
                         interval),
              "backward diffusion");
  EXPECT_SAYS(refusal_of(heat + "v = 'u - v'\n" + interval + "[boundary.left]\nv.derivative = 1"),
              "no effect");
  for (const char* conditions :
       {"[boundary.top]\nu.derivative = '-u'\n", "[boundary.top]\nu = 'x'\n",
        "[boundary.top]\nu = 1\n[boundary.left]\nu = 0\n"}) {
    EXPECT_SAYS(refusal_of(heat + square + conditions + galerkin), "finite_element");
  }
}

}  // namespace
}  // namespace ramify
