// Quadrature rules with positive weights on simplices.
#pragma once

#include <vector>

#include "ramify/space/simplex.hpp"

namespace ramify {

struct RulePoint {
  Barycentric at{};
  double weight = 0;  // they sum to 1
};

/// Exact to degree 2 for elements of order 1, and to degree 5 for order 2.
std::vector<RulePoint> simplex_rule(const Simplex& simplex);

}  // namespace ramify
