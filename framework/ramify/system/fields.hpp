// The arguments of a system's terms, at a few instants at once.
#pragma once

#include <span>
#include <vector>

#include "ramify/system/layout.hpp"

namespace ramify {

/// The coefficients of some fields over all the functions of a Space, by field and then by instant.
class FieldTable {
public:
  /// Leaves the values undefined, and keeps its storage.
  void resize(Index n_fields, Index n_columns, Index n_functions) {
    n_columns_ = n_columns;
    n_functions_ = n_functions;
    size_ = n_fields * n_columns * n_functions;
    if (values_.size() < size_) {
      values_.resize(size_);
    }
  }
  void set_zero() { values_.head(size_).setZero(); }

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
  Index size_ = 0;
  Index n_columns_ = 0;
  Index n_functions_ = 0;
};

/// One Taylor coefficient of all that a term depends on.
struct Fields {
  FieldTable table;  // field lag * n_species + s is species s at that lag
  std::span<const double> parameters;
  Placement placement;
  double time = 0;
};

/// For each lag, where the stored entries of A_k go: those of one instant after another's.
struct JacobianTarget {
  double* values = nullptr;
  Index stride = 0;
};

}  // namespace ramify
