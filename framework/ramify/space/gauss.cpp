#include "ramify/space/gauss.hpp"

#include <cmath>
#include <numbers>

namespace ramify {
namespace {

struct Legendre {
  long double value;
  long double slope;
};

Legendre legendre(int degree, long double x) {
  long double lower = 1;
  long double value = x;
  for (int k = 2; k <= degree; ++k) {
    const long double next = ((2 * k - 1) * x * value - (k - 1) * lower) / k;
    lower = value;
    value = next;
  }
  return {value, degree * (x * value - lower) / (x * x - 1)};
}

}  // namespace

LineRule gauss_legendre(int n_points) {
  LineRule rule{std::vector<double>(n_points), std::vector<double>(n_points)};
  for (int i = 0; 2 * i < n_points; ++i) {
    // From this guess Newton's method has converged after five steps, at any degree.
    long double x = std::cos(std::numbers::pi * (i + 0.75) / (n_points + 0.5));
    Legendre at_x = legendre(n_points, x);
    for (int step = 0; step < 5; ++step) {
      x -= at_x.value / at_x.slope;
      at_x = legendre(n_points, x);
    }
    const int mirror = n_points - 1 - i;
    rule.points[i] = static_cast<double>((1 - x) / 2);
    rule.points[mirror] = static_cast<double>((1 + x) / 2);
    rule.weights[i] = rule.weights[mirror] =
        static_cast<double>(1 / ((1 - x * x) * at_x.slope * at_x.slope));
  }
  return rule;
}

}  // namespace ramify
