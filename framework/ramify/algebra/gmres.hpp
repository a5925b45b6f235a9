// GMRES for A x = b, with A given by its action. The caller builds any preconditioner into A and b.
#pragma once

#include <functional>

#include "ramify/algebra/types.hpp"

namespace ramify {

template <class Scalar>
using LinearOperator = std::function<VectorOf<Scalar>(const VectorOf<Scalar>&)>;

template <class Scalar>
struct GmresResult {
  VectorOf<Scalar> solution;
  double relative_residual = 0;
  int iterations = 0;
};

/// Starts from zero, and stops at `tolerance` times the norm of `rhs` or after `max_iterations`.
template <class Scalar>
GmresResult<Scalar> gmres(const LinearOperator<Scalar>& apply, const VectorOf<Scalar>& rhs,
                          double tolerance, int max_iterations);

}  // namespace ramify
