// Times compiled rates and Jacobians against loops written by hand, for two of the shipped models.
#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <functional>
#include <limits>

#include "ramify/expression/parser.hpp"
#include "ramify/expression/point_function.hpp"

namespace {

using namespace ramify;

using Loop = void (*)(const Batch&, Columns);

// The arguments are u, v and then the delayed species; the Jacobians go row by row.
void lotka_rates(const Batch& in, Columns out) {
  const auto& a = in.arguments;
  const double alpha = in.parameters[0], beta = in.parameters[1], g1 = in.parameters[2],
               g2 = in.parameters[3], d1 = in.parameters[4], d2 = in.parameters[5];
  for (std::size_t i = 0; i < in.size; ++i) {
    const double u = a[0][i], v = a[1][i], past_u = a[2][i], past_v = a[3][i];
    out[0][i] = u * (alpha - g1 * u - d1 * past_v);
    out[1][i] = v * (-beta + g2 * past_u - d2 * v);
  }
}

void lotka_jacobian(const Batch& in, Columns out) {
  const auto& a = in.arguments;
  const double alpha = in.parameters[0], beta = in.parameters[1], g1 = in.parameters[2],
               g2 = in.parameters[3], d1 = in.parameters[4], d2 = in.parameters[5];
  for (std::size_t i = 0; i < in.size; ++i) {
    const double u = a[0][i], v = a[1][i], past_u = a[2][i], past_v = a[3][i];
    out[0][i] = alpha - 2 * g1 * u - d1 * past_v;
    out[1][i] = -d1 * u;
    out[2][i] = -beta + g2 * past_u - 2 * d2 * v;
    out[3][i] = g2 * v;
  }
}

void fear_rates(const Batch& in, Columns out) {
  const auto& a = in.arguments;
  const double alpha = in.parameters[0], beta = in.parameters[1], gamma = in.parameters[2],
               k = in.parameters[3], delta = in.parameters[4];
  for (std::size_t i = 0; i < in.size; ++i) {
    const double u = a[0][i], v = a[1][i], past_v = a[2][i];
    const double eaten = alpha * u * v / (1 + beta * u);
    out[0][i] = u * (1 - u) / (1 + k * past_v) - eaten;
    out[1][i] = eaten - v * (gamma * v + delta);
  }
}

void fear_jacobian(const Batch& in, Columns out) {
  const auto& a = in.arguments;
  const double alpha = in.parameters[0], beta = in.parameters[1], gamma = in.parameters[2],
               k = in.parameters[3], delta = in.parameters[4];
  for (std::size_t i = 0; i < in.size; ++i) {
    const double u = a[0][i], v = a[1][i];
    const double fear = 1 / (1 + k * a[2][i]);
    const double hunger = 1 / (1 + beta * u);
    out[0][i] = (1 - 2 * u) * fear - alpha * v * hunger * hunger;
    out[1][i] = -alpha * u * hunger;
    out[2][i] = -k * u * (1 - u) * fear * fear;
    out[3][i] = alpha * v * hunger * hunger;
    out[4][i] = alpha * u * hunger - 2 * gamma * v - delta;
  }
}

/// Per point, of processor time; the best of several rounds.
double nanoseconds(const std::function<void()>& work, std::size_t size) {
  const std::size_t n_calls = size == 1 ? 200'000 : 2'000'000 / size;
  double best = std::numeric_limits<double>::infinity();
  for (int round = 0; round < 7; ++round) {
    const std::clock_t start = std::clock();
    for (std::size_t call = 0; call < n_calls; ++call) {
      work();
    }
    best = std::min(best, static_cast<double>(std::clock() - start));
  }
  return best * 1e9 / CLOCKS_PER_SEC / static_cast<double>(n_calls * size);
}

void compare(const char* name, const char* u_rate, const char* v_rate, Loop rates, Loop jacobian) {
  const Scope scope{{{"u", "v"}, {"alpha", "beta", "g1", "g2", "d1", "d2"}}};
  const auto function = compile({parse_expression(u_rate, scope), parse_expression(v_rate, scope)});
  const Parameters p{0.8, 0.4, 0.1, 0.7, 0.2, 0.5};
  const Parameters direction{1, 0, 0, 0, 0, 0};
  for (const std::size_t size : {1, 2'000, 1'000'000}) {
    std::vector<double> numbers(9 * size, 0.3);
    std::vector<double*> columns(9);
    for (std::size_t i = 0; i < columns.size(); ++i) {
      columns[i] = &numbers[i * size];
    }
    const Batch batch{size, {columns.data(), 4}, {}, p};
    const Columns out(columns.data() + 4, 5);
    const std::array series{batch, Batch{size, {}, {}, direction}};
    const std::array coefficients{Columns(), out.first(2)};
    fmt::print("{:<15}{:>9}{:>9.2f}{:>9.2f}{:>10.2f}{:>9.2f}{:>9.2f}\n", name, size,
               nanoseconds([&] { function->evaluate(batch, out); }, size),
               nanoseconds([&] { rates(batch, out); }, size),
               nanoseconds([&] { function->jacobian(batch, out); }, size),
               nanoseconds([&] { jacobian(batch, out); }, size),
               nanoseconds([&] { function->taylor(series, coefficients); }, size));
  }
}

}  // namespace

int main() {
  fmt::print("ns per point      points    rates  by hand  Jacobian  by hand    df/dp\n");
  compare("Lotka-Volterra", "u*(alpha - g1*u - d1*v(t - 1))", "v*(-beta + g2*u(t - 2) - d2*v)",
          lotka_rates, lotka_jacobian);
  compare("fear effect", "u*((1 - u)/(1 + g2*v(t - 1)) - alpha*v/(1 + beta*u))",
          "v*(alpha*u/(1 + beta*u) - g1*v - d1)", fear_rates, fear_jacobian);
}
