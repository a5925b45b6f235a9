#include "ramify/space/sparse.hpp"

#include <algorithm>

namespace ramify {

SparseMatrix sparse_matrix(Index n_rows, Index n_columns, const Entries& entries) {
  SparseMatrix matrix(n_rows, n_columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

int place_of(const SparseMatrix& pattern, int row, int column) {
  const int* rows = pattern.innerIndexPtr();
  const int* starts = pattern.outerIndexPtr();
  return static_cast<int>(std::lower_bound(rows + starts[column], rows + starts[column + 1], row) -
                          rows);
}

}  // namespace ramify
