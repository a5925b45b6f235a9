// Numbers that follow the parameters, such as lengths and diffusion rates.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "ramify/expression/point_function.hpp"

namespace ramify {

/// The Taylor coefficients of the parameters, of which those that are missing are zero.
struct ParameterSeries {
  std::span<const Parameters> coefficients;
  int n_orders = 1;

  std::span<const double> operator[](int order) const {
    return order < std::ssize(coefficients) ? std::span<const double>(coefficients[order])
                                            : std::span<const double>();
  }
};

/// Indexed by order.
using Series = std::vector<std::vector<double>>;

class ParameterFunctions {
public:
  /// Returns the index of its value.
  int add(const Expression& expression);
  /// Valid until the next call, which is quick if the parameters are the same.
  const Series& values(const ParameterSeries& p) const;

private:
  std::vector<Expression> expressions_;
  std::vector<int> used_;  // the parameters that matter
  mutable std::shared_ptr<const PointFunction> compiled_;
  mutable Parameters last_;
  mutable Series values_;
};

}  // namespace ramify
