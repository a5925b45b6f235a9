// What is integrated. In a well-mixed system a species that cannot change sign is held as
// y = log |u|, which keeps it relatively accurate at any size. Otherwise y = u. Free of Eigen.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace ramify::simulation {

/// A logarithm goes on falling below this, but the species' value stays here.
inline constexpr double least_population = 1e-300;

struct Variables {
  /// Per species: the sign of one that is held by its logarithm, 0 for one that is absent for ever,
  /// NaN for the others. Empty if no logarithm is used.
  std::vector<double> signs;

  bool is_logarithm(std::size_t species) const {
    return species < signs.size() && std::abs(signs[species]) == 1;
  }

  void to_state(std::span<double> y) const {
    for (std::size_t s = 0; s < signs.size(); ++s) {
      y[s] = is_logarithm(s) ? signs[s] * std::max(std::exp(y[s]), least_population) : y[s];
    }
  }

  void from_state(std::span<double> u) const {
    for (std::size_t s = 0; s < signs.size(); ++s) {
      u[s] = is_logarithm(s) ? std::log(std::abs(u[s])) : u[s];
    }
  }
};

}  // namespace ramify::simulation
