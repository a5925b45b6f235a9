// The arguments of a system's terms, at a few instants at once.
#pragma once

#include <span>
#include <vector>

#include "ramify/system/layout.hpp"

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
  ColumnView from(Index column) const {
    return {data == nullptr ? nullptr : at(column), stride, lag_stride};
  }
};

/// The coefficients of some fields over all the functions of a Space, by field and then by instant.
class FieldTable {
public:
  /// Leaves the values undefined, and keeps its storage.
  void resize(Index n_fields, Index n_columns, Index n_functions) {
    n_columns_ = n_columns;
    n_functions_ = n_functions;
    if (const Index size = n_fields * n_columns * n_functions; values_.size() < size) {
      values_.resize(size);
    }
  }

  Index n_columns() const { return n_columns_; }
  double* at(Index field, Index column) { return values_.data() + start(field, column); }
  const double* at(Index field, Index column) const {
    return values_.data() + start(field, column);
  }

private:
  Index start(Index field, Index column) const {
    return (field * n_columns_ + column) * n_functions_;
  }

  Vector values_;
  Index n_columns_ = 0;
  Index n_functions_ = 0;
};

/// One Taylor coefficient of all that a term depends on.
struct Fields {
  ColumnView<const double> states;  // null data stands for zeros
  /// Field lag * n_species + s is species s at that lag, with its fixed values. It is filled only
  /// where a term has marked its reads.
  FieldTable table;
  std::span<const double> parameters;
  Placement placement;
  double time = 0;
};

/// By field, then by function: whether a term reads that coefficient from the table.
using Reads = std::vector<std::vector<bool>>;

/// Where the stored entries of one A_k go, with a column per instant.
using JacobianTarget = ColumnView<double>;

}  // namespace ramify
