// The least and greatest values of some functions of time, also between the steps. Free of Eigen.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "ramify/support/value.hpp"

namespace ramify::simulation {

class Extremes {
public:
  using Functions = std::function<std::vector<double>(double time)>;

  explicit Extremes(Functions functions) : functions_(std::move(functions)) {}

  /// Times rise, and the functions must still be known at the two before this one.
  void visit(double time);
  const std::vector<double>& lows() const { return lows_; }
  const std::vector<double>& highs() const { return highs_; }

  void save(Arrays& arrays) const;
  void restore(const Arrays& arrays);

private:
  void include(const std::vector<double>& values);
  void refine(std::size_t function, double sign);

  Functions functions_;
  std::vector<double> lows_;
  std::vector<double> highs_;
  std::vector<double> times_;  // the last three
  std::array<std::vector<double>, 3> values_;
};

}  // namespace ramify::simulation
