// Sums a system's terms:  F = transport + reactions + derivative conditions.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ramify/system/integral.hpp"
#include "ramify/system/system.hpp"
#include "ramify/system/transport.hpp"

namespace ramify {

/// Columns of numbers, `stride` apart. A lagged state is n_lags states in a row, `lag_stride`
/// apart: zero for a constant history.
template <class Number>
struct ColumnView {
  Number* data = nullptr;
  Index stride = 0;
  Index lag_stride = 0;

  Number* at(Index column, Index lag = 0) const {
    return data + column * stride + lag * lag_stride;
  }
};

/// The Taylor coefficients of the arguments of F.
struct Arguments {
  std::span<const ColumnView<const double>> states;  // by order; null data stands for zeros
  Index n_columns = 1;
  std::span<const Parameters> parameters;
  double time = 0;

  ParameterSeries parameter_series() const { return {parameters, static_cast<int>(states.size())}; }
};

class Assembly {
public:
  /// `layout` outlives this. `delays` has zero, then the problem's.
  Assembly(const Problem& problem, const Layout& layout, std::vector<Expression> delays);

  const std::vector<Expression>& delays() const { return delays_; }
  const std::vector<SparseMatrix>& patterns() const { return patterns_; }
  const Integral& reactions() const { return integrals_.front(); }

  /// The Taylor coefficients of F. One whose data is null is not wanted.
  void rates(const Arguments& arguments, std::span<const ColumnView<double>> out);
  /// The stored entries of each A_k; or, given two coefficients, of its derivative along the
  /// second. `bounds`, if given, is set from the one instant.
  void jacobians(const Arguments& arguments, std::span<const JacobianTarget> targets,
                 ReactionBounds* bounds = nullptr);
  bool is_smooth(const Arguments& arguments);

private:
  void add_side(const Problem& problem, int side);
  void find_patterns();
  /// Fills fields_ with some columns, and returns its part that is in use.
  std::span<const Fields> load(const Arguments& arguments, Index first, Index n_columns);
  void subtract_fixed_rates(const Arguments& arguments, FieldTable& sums) const;
  void start_bounds(const Parameters& p, ReactionBounds& bounds) const;
  SparseMatrix leak(std::span<const Fields> series) const;
  void add_bounds(const Integral& integral, ReactionBounds& bounds) const;

  const Layout* layout_;
  std::vector<Expression> delays_;
  Transport transport_;
  std::vector<Integral> integrals_;  // the reactions, then the sides
  std::vector<SparseMatrix> patterns_;
  std::vector<int> used_fields_;
  Index columns_at_once_ = 1;
  bool depends_on_time_;

  std::vector<Fields> fields_;    // by order
  std::vector<FieldTable> sums_;  // by order
  std::vector<Placement> placements_;
  std::vector<JacobianTarget> targets_;
  std::vector<Integral::Range> ranges_;
};

}  // namespace ramify
