// The right and left null vectors of Delta(lambda), continued to where it is not singular:
//
//   [Delta  B] [ V]   [0]      [Delta^H  C] [Psi]   [0]
//   [C^T    0] [-S] = [I],     [B^T      0] [ . ] = [I].
//
// S = Psi^H Delta V vanishes where lambda is a root with so many eigenvectors as B has columns, and
// dS = Psi^H dDelta V. The borders are real, so S is real for real lambda.
#pragma once

#include "ramify/algebra/bordered.hpp"
#include "ramify/system/system.hpp"

namespace ramify {

struct NullVectors {
  ComplexMatrix right;   // V
  ComplexMatrix left;    // Psi
  ComplexMatrix defect;  // S, a rate
};

/// `weights` are those of scaled_weights(). Under them V and Psi have about norm 1, whatever the
/// units.
class NullSpace {
public:
  /// Finds borders for a root at or near `lambda`, and returns its vectors. The guess of an
  /// eigenvector may be empty, and must be for a root that has a generalized eigenvector.
  NullVectors start(const Linearization& linearization, Complex lambda, int multiplicity,
                    const ComplexVector& guess, const Vector& weights);
  /// Takes the borders from these vectors, and keeps their orientation.
  void adapt(const NullVectors& vectors, const SparseMatrix& mass, const Vector& weights);

  /// With a positive `reduction` the last vectors are corrected, until their error has shrunk by
  /// that factor. That saves work where the solver iterates.
  NullVectors evaluate(const Linearization& linearization, Complex lambda, double reduction = 0);
  /// After evaluate(): the w with Delta w = rhs - B Psi^H rhs and C^T w = 0.
  ComplexVector solve(const ComplexVector& rhs);

  /// B
  const Matrix& columns() const { return columns_; }

private:
  NullVectors solve_for_vectors(double reduction = 0);
  /// Column j of [V; -S], or of its adjoint counterpart.
  ComplexVector solve_column(Index j, bool adjoint, double reduction);
  ComplexVector solve_bordered(const ComplexVector& rhs, bool adjoint, double tolerance);

  Matrix columns_;
  Matrix rows_;  // C
  NullVectors last_;
  bool is_real_ = true;
  SparseMatrix real_matrix_;
  ComplexSparseMatrix complex_matrix_;
  BorderedSolver<double> real_solver_;
  BorderedSolver<Complex> complex_solver_;
};

/// The norm of an increment of the state.
double weighted_norm(const ComplexVector& v, const Vector& weights);
/// The norm of a left vector, such that |psi^H M v| is at most the product of the two norms.
double dual_norm(const ComplexVector& psi, const SparseMatrix& mass, const Vector& weights);
/// The cosine of the angle between a vector and the span of some others.
double alignment(const ComplexVector& v, const ComplexMatrix& span, const Vector& weights);

}  // namespace ramify
