// Rates multiplied out, so that each term is a product of what can be integrated apart.
#pragma once

#include <map>
#include <vector>

#include "ramify/expression/graph.hpp"
#include "ramify/system/problem.hpp"

namespace ramify::reduction {

/// Indices of factors, rising, each as often as its power.
using Monomial = std::vector<int>;
using Polynomial = std::map<Monomial, double>;

struct ExpandedRates {
  /// Each is a species, or depends on the parameters alone, or on the place in the unit box alone.
  std::vector<Expression> factors;
  std::vector<Polynomial> rates;  // by species, without diffusion
};

/// Throws KeyError if a rate is no polynomial in the species, or has too many terms.
ExpandedRates expand_rates(const Problem& problem);

}  // namespace ramify::reduction
