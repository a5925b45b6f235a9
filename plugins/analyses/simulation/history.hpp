// The recent solution as a piecewise polynomial. Free of Eigen.
#pragma once

#include <array>
#include <deque>
#include <span>
#include <vector>

#include "ramify/support/value.hpp"

namespace ramify::simulation {

inline constexpr int max_order = 5;

/// The weights at `time` of the polynomial through values at `nodes`, of at most max_order + 1.
std::array<double, max_order + 1> lagrange_weights(std::span<const double> nodes, double time);

/// The piece that ends at a node is the polynomial through that node and `order` earlier ones, as
/// in a BDF method; or, where nodes have slopes, Hermite's cubic.
class History {
public:
  struct Node {
    double time = 0;
    int order = 0;
    std::vector<double> value;
    std::vector<double> slope;
  };

  History() = default;
  /// From what save() wrote.
  explicit History(const Arrays& arrays);
  static bool is_saved_in(const Arrays& arrays);
  void save(Arrays& arrays) const;

  /// A trial node after the last accepted one, in place of any earlier trial. Delays shorter than
  /// the step see it. The caller fills in the value.
  Node& propose(double time, int order);
  void accept() { has_trial_ = false; }
  void reject();
  /// Keeps what is needed from `time` on, and a few nodes more.
  void forget_before(double time);

  /// The last accepted node, or the one `back` places before it.
  const Node& last(std::size_t back = 0) const { return nodes_[size() - 1 - back]; }
  std::size_t size() const { return nodes_.size() - (has_trial_ ? 1 : 0); }
  double first_time() const;

  void evaluate(double time, std::span<double> out) const;
  /// The derivative at the last accepted node, which is not the first.
  void final_slope(std::span<double> out) const;
  /// The derivative of the value at `time` with respect to that of the trial node.
  double trial_weight(double time) const;

private:
  std::size_t piece_of(double time) const;
  std::array<double, max_order + 1> weights(std::size_t piece, double time) const;

  std::deque<Node> nodes_;
  Node spare_;  // storage to be used again
  bool has_trial_ = false;
};

}  // namespace ramify::simulation
