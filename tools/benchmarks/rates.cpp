// Times a system's rates and Jacobians on a square with zero flux, against loops written by hand
// that fill the same arrays with the same numbers. Prints the rows of a Markdown table.
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <functional>
#include <stdexcept>

#include "ramify/study/run.hpp"
#include "ramify/system/system.hpp"

namespace {

using namespace ramify;

struct Rates {
  double u = 0;
  double v = 0;
};

/// `uv` is the derivative of u's rate by v.
struct Derivatives {
  double uu = 0, uv = 0, vu = 0, vv = 0, u_past_v = 0, v_past_u = 0;
};

/// The parameters are in the order of the plugin's.
struct LotkaVolterra {
  static constexpr const char* plugin = "lotka_volterra";
  static constexpr const char* typed = R"toml(
    model.equations.u = "D1*laplacian(u) + u*(alpha - g1*u - d1*v(t - 1))"
    model.equations.v = "D2*laplacian(v) + v*(-beta + g2*u(t - 2) - d2*v)"
    parameters = { alpha = 0.8, beta = 0.4, g1 = 0.1, g2 = 0.7, d1 = 0.2, d2 = 0.5, D1 = 0.1, D2 = 0.1 }
  )toml";
  static constexpr bool delays_both = true;

  explicit LotkaVolterra(const Parameters& p)
      : alpha(p[0]), beta(p[1]), g1(p[2]), g2(p[3]), d1(p[4]), d2(p[5]), du(p[6]), dv(p[7]) {}

  Rates rates(double u, double v, double past_u, double past_v) const {
    return {u * (alpha - g1 * u - d1 * past_v), v * (-beta + g2 * past_u - d2 * v)};
  }
  Derivatives derivatives(double u, double v, double past_u, double past_v) const {
    return {.uu = alpha - 2 * g1 * u - d1 * past_v,
            .vv = -beta + g2 * past_u - 2 * d2 * v,
            .u_past_v = -d1 * u,
            .v_past_u = g2 * v};
  }

  double alpha, beta, g1, g2, d1, d2, du, dv;
};

struct FearEffect {
  static constexpr const char* plugin = "fear_effect";
  static constexpr const char* typed = R"toml(
    model.equations.u = "d1*laplacian(u) + u*((1 - u)/(1 + k*v(t - 1)) - alpha*v/(1 + beta*u))"
    model.equations.v = "d2*laplacian(v) + v*(alpha*u/(1 + beta*u) - gamma*v - delta)"
    parameters = { alpha = 5, beta = 1, gamma = 0.6, delta = 0.4, k = 2.1, d1 = 2, d2 = 2 }
  )toml";
  static constexpr bool delays_both = false;

  explicit FearEffect(const Parameters& p)
      : alpha(p[0]), beta(p[1]), gamma(p[2]), delta(p[3]), k(p[4]), du(p[5]), dv(p[6]) {}

  Rates rates(double u, double v, double /*past_u*/, double past_v) const {
    const double eaten = alpha * u * v / (1 + beta * u);
    return {u * (1 - u) / (1 + k * past_v) - eaten, eaten - v * (gamma * v + delta)};
  }
  Derivatives derivatives(double u, double v, double /*past_u*/, double past_v) const {
    const double fear = 1 / (1 + k * past_v);
    const double hunger = 1 / (1 + beta * u);
    return {.uu = (1 - 2 * u) * fear - alpha * v * hunger * hunger,
            .uv = -alpha * u * hunger,
            .vu = alpha * v * hunger * hunger,
            .vv = alpha * u * hunger - 2 * gamma * v - delta,
            .u_past_v = -k * u * (1 - u) * fear * fear};
  }

  double alpha, beta, gamma, delta, k, du, dv;
};

/// A node's trapezoid weight, and the factor of each neighbour: zero for one beyond a side.
struct Node {
  Index index = 0;
  double weight = 0;
  double below = 0, left = 0, right = 0, above = 0;
};

/// `n` nodes a side. Inside, the factors are constants that the compiler sees.
template <class Visit>
[[gnu::always_inline]] inline void for_each_node(Index n, Visit visit) {
  const double area = 1.0 / ((n - 1) * (n - 1));
  const auto visit_at_side = [&](Index i, Index j) {
    const double width = i == 0 || i == n - 1 ? 0.5 : 1;
    const double height = j == 0 || j == n - 1 ? 0.5 : 1;
    visit(Node{j * n + i, area * width * height, j > 0 ? width : 0, i > 0 ? height : 0,
               i < n - 1 ? height : 0, j < n - 1 ? width : 0});
  };
  for (Index j = 0; j < n; ++j) {
    visit_at_side(0, j);
    if (j == 0 || j == n - 1) {
      for (Index i = 1; i < n - 1; ++i) {
        visit_at_side(i, j);
      }
    } else {
      for (Index i = 1; i < n - 1; ++i) {
        visit(Node{j * n + i, area, 1, 1, 1, 1});
      }
    }
    visit_at_side(n - 1, j);
  }
}

struct Lagged {
  Lagged(const double* states, Index size, bool delays_both)
      : u(states), v(u + size), past_u(u + 2 * size), past_v(u + (delays_both ? 5 : 3) * size) {}

  const double *u, *v, *past_u, *past_v;
};

template <class Model>
[[gnu::noinline, gnu::flatten]] void rates_by_hand(Model model, Index n, const double* states,
                                                   double* __restrict out) {
  const Lagged in(states, n * n, Model::delays_both);
  for_each_node(n, [&](const Node& node) {
    const Index i = node.index;
    const auto laplacian = [&](const double* f) {
      const auto flux = [&](double factor, Index j) {
        return factor > 0 ? factor * (f[j] - f[i]) : -0.0;
      };
      return flux(node.below, i - n) + flux(node.left, i - 1) + flux(node.right, i + 1) +
             flux(node.above, i + n);
    };
    const Rates rates = model.rates(in.u[i], in.v[i], in.past_u[i], in.past_v[i]);
    out[i] = node.weight * rates.u + model.du * laplacian(in.u);
    out[n * n + i] = node.weight * rates.v + model.dv * laplacian(in.v);
  });
}

/// The stored entries of each A_k, column by column.
template <class Model>
[[gnu::noinline, gnu::flatten]] void jacobians_by_hand(Model model, Index n, const double* states,
                                                       std::vector<Matrix>& values) {
  const Lagged in(states, n * n, Model::delays_both);
  double* __restrict by_u = values[0].data();
  double* __restrict by_v = by_u + values[0].size() / 2;
  double* __restrict by_past_v = values.back().data();
  double* __restrict by_past_u = Model::delays_both ? values[1].data() : nullptr;
  for_each_node(n, [&](const Node& node) {
    const Index i = node.index;
    const auto write_stencil = [&](double diffusion, double reaction, double* out) {
      const auto write = [&](double factor) {
        if (factor > 0) {
          *out++ = diffusion * factor;
        }
      };
      write(node.below);
      write(node.left);
      *out++ =
          node.weight * reaction - diffusion * (node.below + node.left + node.right + node.above);
      write(node.right);
      write(node.above);
      return out;
    };
    const Derivatives d = model.derivatives(in.u[i], in.v[i], in.past_u[i], in.past_v[i]);
    by_u = write_stencil(model.du, d.uu, by_u);
    if constexpr (Model::delays_both) {
      by_past_u[i] = node.weight * d.v_past_u;
    } else {
      *by_u++ = node.weight * d.vu;
      *by_v++ = node.weight * d.uv;
    }
    by_v = write_stencil(model.dv, d.vv, by_v);
    by_past_v[i] = node.weight * d.u_past_v;
  });
}

/// Of processor time per call, the best of several rounds. They take turns, to share the noise.
std::vector<double> milliseconds(const std::vector<std::function<void()>>& works) {
  constexpr int n_calls = 10;
  std::vector<double> best(works.size(), 1e300);
  for (int round = 0; round < 25; ++round) {
    for (std::size_t i = 0; i < works.size(); ++i) {
      const std::clock_t start = std::clock();
      for (int call = 0; call < n_calls; ++call) {
        works[i]();
      }
      best[i] = std::min(best[i], 1e3 * (std::clock() - start) / CLOCKS_PER_SEC / n_calls);
    }
  }
  return best;
}

Problem problem_on_square(const std::string& model, Index n) {
  const std::string study = fmt::format(R"toml({0}
    domain = {{ x = [0, 1], y = [0, 1] }}
    discretization = {{ plugin = "finite_difference", cells = [{1}, {1}] }}
    step = [{{ analysis = "equilibrium" }}])toml",
                                        model, n - 1);
  return parse_study(study, "rates.toml", {}).problem;
}

void expect_same(const Matrix& a, const Matrix& b) {
  if (!((a - b).cwiseAbs().maxCoeff() <= 1e-13 * a.cwiseAbs().maxCoeff())) {
    throw std::runtime_error("the loop by hand computes something else\n");
  }
}

template <class Model>
void compare(Index n) {
  const System plugin(problem_on_square(fmt::format("model.plugin = '{}'", Model::plugin), n));
  const System typed(problem_on_square(Model::typed, n));
  const Parameters& p = plugin.problem().parameters;
  const Matrix states = 1.5 + Eigen::ArrayXd::Random(plugin.size() * plugin.n_lags());
  Matrix rates(plugin.size(), 1);
  std::vector<Matrix> jacobians;
  const std::vector<std::function<void()>> works{
      [&] { plugin.rates(states, p, rates); },
      [&] { typed.rates(states, typed.problem().parameters, rates); },
      [&] { rates_by_hand(Model(p), n, states.data(), rates.data()); },
      [&] { plugin.jacobians(states, p, jacobians); },
      [&] { typed.jacobians(states, typed.problem().parameters, jacobians); },
      [&] { jacobians_by_hand(Model(p), n, states.data(), jacobians); }};

  works[0]();
  works[3]();
  const Matrix right_rates = rates;
  const std::vector<Matrix> right_jacobians = jacobians;
  for (const auto& work : works) {
    work();
    expect_same(right_rates, rates);
    for (std::size_t lag = 0; lag < jacobians.size(); ++lag) {
      expect_same(right_jacobians[lag], jacobians[lag]);
    }
  }

  const std::vector<double> times = milliseconds(works);
  fmt::print("| `{}`, {} unknowns |", Model::plugin, plugin.size());
  for (const std::size_t first : {0, 3}) {
    const double by_hand = times[first + 2];
    fmt::print(" {:.2f} ms | {:.2f} | {:.2f} |", by_hand, times[first] / by_hand,
               times[first + 1] / by_hand);
  }
  fmt::print("\n");
}

}  // namespace

int main() try {
  for (const Index n : {316, 708}) {
    compare<LotkaVolterra>(n);
    compare<FearEffect>(n);
  }
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
