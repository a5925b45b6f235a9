// LU factorization of square matrices that share a sparsity pattern.
#pragma once

#include <memory>

#include "ramify/algebra/types.hpp"

namespace ramify {

class Equilibration;

/// The method (dense, banded after reordering, or general sparse) follows from the pattern of the
/// first matrix, which is analysed once. Rows and columns are equilibrated, so units do not matter.
/// A singular matrix is factored as a neighbour within rounding error, which is what inverse
/// iteration and bordered solves need. Scalar is double or Complex.
template <class Scalar>
class Factorization {
public:
  Factorization();
  Factorization(Factorization&& other) noexcept;
  Factorization& operator=(Factorization&& other) noexcept;
  ~Factorization();

  /// The matrix is compressed, its diagonal is in the pattern, and every call has the same pattern.
  /// Throws ComputationError if an entry is not finite.
  void factor(const SparseOf<Scalar>& matrix);

  /// Overwrites each column b with the solution of A x = b.
  void solve(Eigen::Ref<MatrixOf<Scalar>> columns) const;
  /// The same for the conjugate transpose.
  void solve_adjoint(Eigen::Ref<MatrixOf<Scalar>> columns) const;

  /// log |det A| + i arg det A, the argument up to a multiple of 2 pi.
  Complex log_determinant() const;

  /// About how many solves cost as much as one factorization. From the structure, not from a clock,
  /// so that runs repeat. Known after the first factor().
  double cost_in_solves() const;

  /// Whether a pivot was exactly zero, so that a neighbour was factored instead.
  bool is_singular() const;
  const Equilibration& equilibration() const;

private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// Whether factoring matrices with this pattern costs so much more than solving with them that
/// methods should avoid it: true of large grids in two and three dimensions.
bool factorization_is_dear(const SparseMatrix& pattern);

}  // namespace ramify
