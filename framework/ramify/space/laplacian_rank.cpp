#include "ramify/space/laplacian_rank.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "ramify/algebra/cholesky.hpp"
#include "ramify/algebra/dense.hpp"
#include "ramify/support/interrupt.hpp"

namespace ramify {
namespace {

Matrix times(const SparseMatrix& matrix, const Matrix& columns) { return matrix * columns; }

/// Subspace iteration. The lower half of the values is accurate.
Vector lowest_eigenvalues(const Space& space, const Cholesky& shifted, Index n_wanted) {
  std::mt19937 generator(1);
  std::normal_distribution<double> normal;
  Matrix basis(space.n_functions(), n_wanted);
  std::generate_n(basis.data(), basis.size(), [&] { return normal(generator); });
  Vector values;
  for (int iteration = 0; iteration < 20; ++iteration) {
    throw_if_interrupted();
    basis = times(space.mass, basis);
    shifted.solve(basis);
    const SymmetricEigenpairs gram =
        symmetric_eigenpairs(basis.transpose() * times(space.mass, basis));
    const Matrix to_orthonormal =
        gram.vectors * gram.values.cwiseAbs().cwiseSqrt().cwiseInverse().asDiagonal();
    basis = basis * to_orthonormal;
    const SymmetricEigenpairs ritz =
        symmetric_eigenpairs(basis.transpose() * times(space.stiffness[0], basis));
    basis = basis * ritz.vectors;
    values = ritz.values;
  }
  return values;
}

}  // namespace

std::optional<int> laplacian_rank(const Space& space, int order, double eigenvalue) {
  Cholesky shifted;
  if (!shifted.factor(space.stiffness[0] + 0.1 * eigenvalue * space.mass)) {
    return std::nullopt;
  }
  Vector values;
  for (Index n = 16; values.size() == 0 || values[values.size() / 2] < 1.01 * eigenvalue; n *= 2) {
    if (n > 128 || values.size() == space.n_functions()) {
      return std::nullopt;
    }
    values = lowest_eigenvalues(space, shifted, std::min(n, space.n_functions()));
  }
  // About the eigenvalue of a wave as short as a cell.
  const double highest = space.stiffness[0].diagonal().sum() / space.mass.diagonal().sum();
  int rank = 0;
  for (Index i = 1; i < values.size() && values[i] < 1.001 * eigenvalue; ++i) {
    const double tie = 1e-5 + 0.5 * std::pow(values[i] / highest, order / 2.0);
    const double gap = 1 - values[i - 1] / values[i];
    if (gap > tie && gap < 3 * tie) {
      break;
    }
    rank += gap > tie ? 1 : 0;
    if (std::abs(values[i] / eigenvalue - 1) < 1e-5) {
      return rank;
    }
  }
  return std::nullopt;
}

}  // namespace ramify
