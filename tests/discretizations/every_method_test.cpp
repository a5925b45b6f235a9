// One suite for every discretization, in every dimension, on the unit box and on meshes of it.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "ramify/algebra/cholesky.hpp"
#include "ramify/solve/steady_state.hpp"
#include "ramify/system/inspection.hpp"
#include "ramify/system/resolution.hpp"
#include "ramify/system/sampling.hpp"
#include "support/fields.hpp"

namespace ramify {
namespace {

using test::field_of;
constexpr double pi = std::numbers::pi;

struct Method {
  std::string name;
  std::string options;
  int order = 0;  // of eigenvalues; 0 if they are exact
  bool on_mesh = false;
  int dimension = 1;

  bool is_modal() const { return order == 0; }
  /// The level from which errors follow their order, and the next is still quick.
  int level() const { return is_modal() ? 0 : (dimension < 3 ? 2 : 1) - (order == 4 ? 1 : 0); }
};

void PrintTo(const Method& method, std::ostream* out) { *out << method.name; }

std::vector<Method> methods() {
  std::vector<Method> all;
  for (int dimension = 1; dimension <= 3; ++dimension) {
    for (Method method :
         std::vector<Method>{{"differences", "plugin = 'finite_difference'\ncells = 4", 2},
                             {"linear", "plugin = 'finite_element'\ncells = 3\norder = 1", 2},
                             {"quadratic", "plugin = 'finite_element'\ncells = 3", 4},
                             {"modes", "plugin = 'galerkin'\nmodes = 8", 0},
                             {"linear_mesh", "plugin = 'finite_element'\norder = 1", 2, true},
                             {"quadratic_mesh", "plugin = 'finite_element'", 4, true}}) {
      method.dimension = dimension;
      method.name += fmt::format("_{}d", dimension);
      all.push_back(method);
    }
  }
  return all;
}

/// With its sides in the order of the box's. Read once, since starting Gmsh takes long.
std::shared_ptr<const Mesh> mesh_of(const Domain& box) {
  static std::array<std::shared_ptr<Mesh>, 3> meshes;
  const int d = box.dimension() - 1;
  if (!meshes[d]) {
    meshes[d] = std::make_shared<Mesh>(read_mesh(
        fmt::format("tests/space/meshes/{}.msh", std::array{"interval", "square", "cube"}[d])));
    const std::vector<Side> sides = std::exchange(meshes[d]->sides, {});
    for (const std::string& name : box.side_names()) {
      meshes[d]->sides.push_back(*std::ranges::find(sides, name, &Side::name));
    }
  }
  return meshes[d];
}

class EveryMethod : public testing::TestWithParam<Method> {
protected:
  /// `x` is the extent of a box; a mesh always covers the unit box.
  static Problem problem(const std::string& rest, const std::string& x = "[0, 1]") {
    const Method& method = GetParam();
    const int d = method.dimension;
    Problem result = test::problem_of(
        fmt::format("{}\n[domain]\nx = {}\n{}{}[discretization]\n{}\n", rest, x,
                    d > 1 ? "y = [0, 1]\n" : "", d > 2 ? "z = [0, 1]\n" : "", method.options));
    if (method.on_mesh) {
      result.domain = {{}, mesh_of(result.domain)};
    }
    return result;
  }

  /// The root mean square distance of a steady state from the exact one.
  static double steady_error(const Problem& given, int level,
                             const std::vector<std::string>& exact) {
    const System system(given, level);
    const Vector expected = field_of(system, exact);
    return system.species_norms(find_steady_state(system, expected, given.parameters) - expected)
        .norm();
  }

  static void expect_order(const Problem& given, const std::vector<std::string>& exact,
                           double order) {
    const double coarse = steady_error(given, GetParam().level(), exact);
    const double fine = steady_error(given, GetParam().level() + 1, exact);
    EXPECT_GT(std::log2(coarse / fine), order - 0.3) << coarse << " then " << fine;
    EXPECT_LT(fine, 0.02);
  }

  /// Everything at once depends on the parameters: rates, delays, lengths and conditions.
  static Problem entangled() {
    const char* conditions =
        GetParam().is_modal() ? "[boundary.left]\nu = 'a'\n[boundary.right]\nu = 'b^2'\nv = 'a*b'"
                              : "[boundary.left]\nu = 'a + x*b'\nv.derivative = 'u*v(t - 2) - b'\n"
                                "[boundary.right]\nu.derivative = '-a*u^2 + x*v'\nv = 'b^2*x'";
    return problem(std::string(R"toml(
      [model.equations]
      u = 'a^2*laplacian(u) + 0.1*b*laplacian(v) + u*(b - v(t - tau)) + sin(x*l)*u^2'
      v = 'b*laplacian(v) + 0.05*laplacian(u) + exp(-a*u)*v - w'
      w = 'u(t - tau)*v - w^3'
      [parameters]
      a = 0.7
      b = 1.3
      l = 0.9
      tau = 1
      )toml") + conditions,
                   "['0.2*a', 'l^2 + a']");
  }
};

double lowest_eigenvalue(const System& system) {
  const SparseMatrix stiffness = system.stiffness(0, system.problem().parameters);
  Cholesky factors;
  EXPECT_TRUE(factors.factor(stiffness));
  Vector v = Vector::Ones(system.size());
  for (int iteration = 0; iteration < 40; ++iteration) {
    v = (system.mass() * v).normalized();
    factors.solve(v);
  }
  return v.dot(stiffness * v) / v.dot(system.mass() * v);
}

Matrix seeded(Index rows, Index columns, unsigned seed) {
  std::srand(seed);
  return 0.2 * Matrix::Random(rows, columns);
}

Matrix rates_of(const System& system, const Matrix& states, const Parameters& p, double time = 0) {
  Matrix rates(system.size(), states.cols());
  system.rates(states, p, rates, time);
  return rates;
}

Parameters moved(Parameters p, const Parameters& direction, double step) {
  for (std::size_t i = 0; i < p.size(); ++i) {
    p[i] += step * direction[i];
  }
  return p;
}

double distance(const Matrix& a, const Matrix& b) { return (a - b).norm() / b.norm(); }

TEST_P(EveryMethod, EigenvalueConvergesAtTheNominalOrder) {
  const Method& method = GetParam();
  const Problem given =
      problem(fmt::format("[model.equations]\nu = 'laplacian(u)'\n[boundary.right]\nu = 0\n{}",
                          method.dimension > 1 ? "[boundary.bottom]\nu = 0" : ""));
  const double exact = std::min(method.dimension, 2) * pi * pi / 4;
  EXPECT_EQ(resolution_of(given).order, method.order);
  const int level = method.is_modal() ? 0 : std::max(method.level(), 1);
  const double coarse = lowest_eigenvalue(System(given, level)) - exact;
  if (method.is_modal()) {
    EXPECT_NEAR(coarse, 0, 1e-13);
    return;
  }
  const double fine = lowest_eigenvalue(System(given, level + 1)) - exact;
  EXPECT_NEAR(std::log2(coarse / fine), method.order, 0.15) << coarse << " then " << fine;
}

TEST_P(EveryMethod, MeetsValuesAndNonlinearDerivativesThatDependOnPosition) {
  const Method& method = GetParam();
  if (method.is_modal()) {
    GTEST_SKIP() << "refuses derivative conditions";
  }
  const int d = method.dimension;
  const std::string e = std::array{"exp(x)", "exp(x - y/2)", "exp(x - y/2 + z/2)"}[d - 1];
  const Problem given = problem(fmt::format(
      "[model.equations]\nu = 'laplacian(u) - {1}*u^2/{0}'\nw = 'u - w'\n"
      "[boundary.all]\nu = '{0}'\n[boundary.right]\nu.derivative = '2*{0} - u^2/{0}'\n{2}",
      e, 1 + 0.25 * (d - 1), d > 1 ? "[boundary.bottom]\nu.derivative = 'u(t - 1)/2'" : ""));
  expect_order(given, {e, e}, method.order == 2 ? 2 : 3);
}

TEST_P(EveryMethod, CrossDiffusionSeesTheFluxOfAFixedSpecies) {
  // v is fixed at both ends, where its slope and its curvature are not zero; u has zero flux.
  const Method& method = GetParam();
  const Problem given = problem(R"toml(
      [model.equations]
      u = 'laplacian(u) + 0.5*laplacian(v) - 10*u + (10 + pi^2)*cos(pi*x) - 0.5*exp(x)'
      v = 'laplacian(v) - v'
      [boundary.left]
      v = 1
      [boundary.right]
      v = 'exp(1)')toml");
  const std::vector<std::string> exact{"cos(pi*x)", "exp(x)"};
  if (method.is_modal()) {
    // Sines give the curvature at the ends only in the mean.
    const double coarse = steady_error(given, 0, exact);
    EXPECT_LT(coarse, 0.05);
    EXPECT_LT(method.dimension == 3 ? 0 : steady_error(given, 1, exact), 0.7 * coarse);
    return;
  }
  const double order = method.on_mesh ? method.order / 2.0 : method.order == 2 ? 2 : 2.7;
  expect_order(given, exact, order);
}

TEST_P(EveryMethod, DerivativesAgreeWithDifferences) {
  const System system(entangled());
  const Parameters& p = system.problem().parameters;
  const Index n = system.size();
  ASSERT_EQ(system.n_lags(), GetParam().is_modal() ? 2 : 3);
  const Matrix states = seeded(n * system.n_lags(), 3, 1);
  const Matrix direction = seeded(n * system.n_lags(), 3, 2);
  const Parameters along{0.3, -0.2, 0.5, 0.1};
  const auto at = [&](double h) {
    return rates_of(system, states + h * direction, moved(p, along, h));
  };
  constexpr double h = 1e-4;
  const Matrix first = (at(h) - at(-h)) / (2 * h);
  const Matrix second = (at(h) - 2 * at(0) + at(-h)) / (2 * h * h);

  const std::vector<Matrix> series = system.taylor(
      std::vector<Matrix>{states, direction, 0 * direction}, std::vector<Parameters>{p, along});
  EXPECT_LT(distance(series[0], at(0)), 1e-13);
  EXPECT_LT(distance(series[1], first), 1e-7);
  EXPECT_LT(distance(series[2], second), 1e-5);

  Matrix chain = Matrix::Zero(n, 3);
  for (int i = 0; i < 4; ++i) {
    chain += along[i] * system.parameter_derivative(states, p, i);
  }
  std::vector<Matrix> values;
  system.jacobians(states, p, values);
  for (int k = 0; k < system.n_lags(); ++k) {
    for (Index j = 0; j < 3; ++j) {
      SparseMatrix jacobian = system.jacobian_pattern(k);
      jacobian.coeffs() = values[k].col(j);
      chain.col(j) += jacobian * direction.col(j).segment(k * n, n);
    }
  }
  EXPECT_LT(distance(chain, series[1]), 1e-13);
  EXPECT_LT(distance(rates_of(system, states.col(2), p), series[0].col(2)), 1e-13);
}

TEST_P(EveryMethod, JacobianDerivativesAgreeWithDifferences) {
  const System system(entangled());
  const Parameters& p = system.problem().parameters;
  const Vector u = seeded(system.size(), 1, 3);
  const Vector direction = seeded(system.size() * system.n_lags(), 1, 4);
  const Parameters along{0.3, -0.2, 0.5, 0.1};
  constexpr double h = 1e-5;
  std::vector<Matrix> above;
  std::vector<Matrix> below;
  system.jacobians(system.constant_history(u) + h * direction, moved(p, along, h), above);
  system.jacobians(system.constant_history(u) - h * direction, moved(p, along, -h), below);
  const std::vector<SparseMatrix> derivatives = system.jacobian_derivatives(u, p, direction, along);
  for (int k = 0; k < system.n_lags(); ++k) {
    EXPECT_LT(distance(derivatives[k].coeffs(), (above[k] - below[k]) / (2 * h)), 1e-7);
  }
  EXPECT_LT(distance(system.steady_residual(u, p), rates_of(system, system.constant_history(u), p)),
            1e-14);
}

TEST_P(EveryMethod, TheQuadratureGivesTheMassMatrix) {
  const System system(
      problem("[model.equations]\nu = 'laplacian(u) - 3*u(t - 1)'\n[boundary.left]\nu = 0"));
  const Parameters& p = system.problem().parameters;
  const Vector v = seeded(system.size(), 1, 5);
  const Linearization linearization = system.linearize(v, p);
  EXPECT_LT(distance(linearization.jacobians[1] * v, -3 * (system.mass() * v)), 1e-13);
  EXPECT_LT(distance(linearization.jacobians[0] * v, -(system.stiffness(0, p) * v)), 1e-13);
  EXPECT_EQ(linearization.bounds->magnitudes[1](0, 0), 3);
  EXPECT_TRUE(linearization.bounds->transport_only_damps);
  EXPECT_GT(system.weights().minCoeff(), 0);
}

TEST_P(EveryMethod, FixedValuesMayMoveInTime) {
  // u = t^2 everywhere solves it, whatever the mass matrix couples.
  Problem given =
      problem("[model.equations]\nu = 'laplacian(u) + u(t - 1)'\n[boundary.left]\nu = 1");
  for (BoundaryCondition& condition : given.boundary[0]) {
    condition.expression = condition.expression * pow(Expression::time(), 2);
  }
  const System system(given);
  Vector states(2 * system.size());
  states << field_of(system, {"t^2"}, 1.0 / 3 + 4), field_of(system, {"t^2"}, 1.0 / 3 + 3);
  // The rate (t - 1)^2 exceeds u' = 2 t, so this is the multiple of the integrals of the functions.
  const double t = 1.0 / 3 + 4;
  const System source(problem("[model.equations]\nu = '1'\n[boundary.left]\nu = 0"));
  const Vector integrals = source.steady_residual(Vector::Zero(source.size()), {});
  const Vector slope = (field_of(system, {"t^2"}, t + 1) - field_of(system, {"t^2"}, t - 1)) / 2;
  EXPECT_LT(distance(rates_of(system, states, {}, t) - system.mass() * slope,
                     ((t - 1) * (t - 1) - 2 * t) * integrals),
            1e-11);
}

TEST_P(EveryMethod, SamplesAndTransfersWhatItCanRepresent) {
  Problem given = problem(
      "[model.equations]\nu = 'laplacian(u)'\n[boundary.left]\nu = 2\n[boundary.right]\nu = 5");
  given.probes = {{0.37, 0.81, 0.2}, {1.0, 1.0, 1.0}, {1.3, 0.5, 0.5}};
  const System coarse(given);
  const System fine(given, GetParam().is_modal() ? 0 : 1);
  const Vector u = field_of(coarse, {"2 + 3*x"});
  EXPECT_LT(coarse.steady_residual(u, {}).norm(), 1e-12);
  const Vector moved_over = fine.transfer(coarse, u, {});
  EXPECT_LT((moved_over - field_of(fine, {"2 + 3*x"})).norm(), 1e-11);

  const std::vector<double> probes = Sampler::at_probes(fine).state(to_array(moved_over), {})[0];
  EXPECT_NEAR(probes[0], 2 + 3 * 0.37, 1e-12);
  EXPECT_NEAR(probes[1], 5, 1e-12);
  EXPECT_TRUE(std::isnan(probes[2]));
  EXPECT_NEAR(Sampler::at_probes(fine).increment(to_array(moved_over), {})[0][1], 0, 1e-12);

  const Mesh mesh = drawing_mesh(coarse, {});
  const std::vector<double> drawn = Sampler::on_mesh(coarse).state(to_array(u), {})[0];
  ASSERT_EQ(drawn.size(), mesh.nodes.size());
  for (std::size_t i = 0; i < drawn.size(); ++i) {
    ASSERT_NEAR(drawn[i], 2 + 3 * mesh.nodes[i][0], 1e-12);
    ASSERT_TRUE(mesh.dimension > 1 || i == 0 || mesh.nodes[i - 1][0] < mesh.nodes[i][0]);
  }
}

TEST_P(EveryMethod, TellsModesAndRoughFields) {
  const Method& method = GetParam();
  const System system(problem("[model.equations]\nu = 'laplacian(u) + u*(1 - u)'"),
                      method.is_modal() ? 1 : method.level() + 1);
  const Vector one = field_of(system, {"1"});
  const Vector wave = field_of(system, {"cos(pi*x)"});
  EXPECT_NEAR(system.species_norms(one)[0], 1, 1e-13);
  EXPECT_TRUE(is_uniform(system, one, {}));
  EXPECT_TRUE(is_uniform(system, 1e-17 * wave, {}));
  EXPECT_FALSE(is_uniform(system, one + 1e-4 * wave, {}));
  EXPECT_EQ(laplacian_mode(system, one, {}, Complex(0, 2) * one), 0);
  // Inverse iteration makes the wave the method's own. Its tied partners do not change the rank.
  Vector own = wave;
  Cholesky factors;
  factors.factor(system.stiffness(0, {}) + system.mass());
  for (int iteration = 0; iteration < 5; ++iteration) {
    own = system.mass() * (own - one.dot(system.mass() * own) * one);
    factors.solve(own);
  }
  EXPECT_EQ(laplacian_mode(system, one, {}, Complex(1, 2) * own), 1);
  EXPECT_EQ(laplacian_mode(system, one, {}, Complex(1, 0) * (one + wave)), std::nullopt);
  EXPECT_EQ(resolution_fault(system, field_of(system, {"2 + cos(pi*x)"}), {}, false), std::nullopt);
  EXPECT_NE(resolution_fault(system, field_of(system, {"tanh(500*(x - 0.43))"}), {}, false),
            std::nullopt);
}

INSTANTIATE_TEST_SUITE_P(, EveryMethod, testing::ValuesIn(methods()),
                         [](const auto& test) { return test.param.name; });

}  // namespace
}  // namespace ramify
