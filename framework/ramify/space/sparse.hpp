// Sparse matrices from their entries. Out of line, because Eigen's assembly is slow to compile.
#pragma once

#include <vector>

#include "ramify/algebra/types.hpp"

namespace ramify {

using Entries = std::vector<Eigen::Triplet<double>>;

/// Compressed. Repeated entries are summed, and zeros are kept in the pattern.
SparseMatrix sparse_matrix(Index n_rows, Index n_columns, const Entries& entries);

/// Calls visit(row, column, value) for each stored entry of a compressed matrix, in their order.
template <class Visit>
void for_each_entry(const SparseMatrix& matrix, Visit visit) {
  const int* starts = matrix.outerIndexPtr();
  for (int column = 0; column < matrix.cols(); ++column) {
    for (int k = starts[column]; k < starts[column + 1]; ++k) {
      visit(matrix.innerIndexPtr()[k], column, matrix.valuePtr()[k]);
    }
  }
}

/// Where an entry, which must be in the pattern, lies among the stored ones.
int place_of(const SparseMatrix& pattern, int row, int column);

}  // namespace ramify
