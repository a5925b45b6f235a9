// Sparse Cholesky factorization.
#pragma once

#include <memory>

#include "ramify/algebra/types.hpp"

namespace ramify {

class CholeskyMethod;

class Cholesky {
public:
  Cholesky();
  Cholesky(Cholesky&& other) noexcept;
  Cholesky& operator=(Cholesky&& other) noexcept;
  ~Cholesky();

  /// False if the symmetric matrix is not positive definite. The pattern may change between calls.
  bool factor(const SparseMatrix& matrix);
  /// Overwrites each column b with the solution of A x = b.
  void solve(Eigen::Ref<Matrix> columns) const;

private:
  std::unique_ptr<CholeskyMethod> method_;
};

}  // namespace ramify
