// Gauss-Legendre quadrature.
#pragma once

#include <vector>

namespace ramify {

/// On [0, 1], with rising points.
struct LineRule {
  std::vector<double> points;
  std::vector<double> weights;
};

/// Exact for polynomials of degree below 2 n_points.
LineRule gauss_legendre(int n_points);

}  // namespace ramify
