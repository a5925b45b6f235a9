#include "kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "orbit.hpp"
#include "ramify/algebra/dense.hpp"
#include "ramify/expression/operations.hpp"
#include "ramify/support/error.hpp"

namespace ramify::periodic {
namespace {

/// Up to this size LAPACK spends more time on its calls than on arithmetic.
constexpr int largest_by_loops = 64;

template <int count>
void add_multiple(double factor, const double* __restrict v, double* __restrict out) {
#pragma GCC unroll 8
  for (int i = 0; i < count; ++i) {
    out[i] += factor * v[i];
  }
}

/// Gauss-Jordan elimination with partial pivoting, whose loops all run over whole columns.
template <class Size>
bool eliminate(Size size, double* a) {
  const int n = size;
  std::array<int, largest_by_loops> pivots{};
  alignas(32) std::array<double, largest_by_loops> multipliers{};
  for (int k = 0; k < n; ++k) {
    double* column = a + k * n;
    int best = k;
    double largest = 0;
    for (int i = k; i < n; ++i) {
      best = std::abs(column[i]) > largest ? i : best;
      largest = std::max(largest, std::abs(column[i]));
    }
    if (!(largest > 0)) {
      return false;
    }
    pivots[k] = best;
    std::swap(column[k], column[best]);
    const double reciprocal = 1 / column[k];
    for (int i = 0; i < n; ++i) {
      multipliers[i] = -reciprocal * column[i];
      column[i] = 0;
    }
    column[best] = 1;
    for (double* other = a; other < a + n * n; other += n) {
      const double top = other[best];
      const double displaced = other[k] + top * multipliers[best];
      int i = 0;
#pragma GCC unroll 4
      for (; i + 8 <= n; i += 8) {
        add_multiple<8>(top, &multipliers[i], other + i);
      }
      for (; i < n; i += 2) {
        add_multiple<2>(top, &multipliers[i], other + i);
      }
      other[best] = displaced;
      other[k] = reciprocal * top;
    }
  }
  for (int k = n - 1; k >= 0; --k) {
    if (pivots[k] != k) {
      std::swap_ranges(a + k * n, a + (k + 1) * n, a + pivots[k] * n);
    }
  }
  return true;
}

/// The sizes of systems with one to four unknowns are known to the compiler.
RAMIFY_VECTOR_CLONES bool invert_by_loops(int n, double* a) {
  switch (n) {
    case 8:
      return eliminate(std::integral_constant<int, 8>(), a);
    case 12:
      return eliminate(std::integral_constant<int, 12>(), a);
    case 16:
      return eliminate(std::integral_constant<int, 16>(), a);
    case 24:
      return eliminate(std::integral_constant<int, 24>(), a);
    case 32:
      return eliminate(std::integral_constant<int, 32>(), a);
    default:
      return eliminate(n, a);
  }
}

void add_products(const double* __restrict a, const double* __restrict v, double* __restrict out) {
  for (int i = 0; i < orbit_degree; ++i) {
    out[i] += a[i] * v[i];
  }
}

}  // namespace

void invert(Matrix& matrix) {
  if (matrix.rows() > largest_by_loops) {
    DenseLu<double> factors;
    factors.factor(matrix);
    matrix.setIdentity();
    factors.solve(matrix);
  } else if (!invert_by_loops(static_cast<int>(matrix.rows()), matrix.data())) {
    throw ComputationError("the collocation equations of an interval are singular");
  }
}

RAMIFY_VECTOR_CLONES void add_stage_products(const SparseMatrix& pattern, const double* values,
                                             const double* v, double* out) {
  const int* starts = pattern.outerIndexPtr();
  const int* rows = pattern.innerIndexPtr();
  for (Index column = 0; column < pattern.cols(); ++column, v += orbit_degree) {
    for (Index place = starts[column]; place < starts[column + 1]; ++place) {
      add_products(values + place * orbit_degree, v, out + Index{rows[place]} * orbit_degree);
    }
  }
}

RAMIFY_VECTOR_CLONES void subtract_stage_products(const SparseMatrix& matrix, const double* v,
                                                  double* out) {
  const int* starts = matrix.outerIndexPtr();
  const int* rows = matrix.innerIndexPtr();
  const double* values = matrix.valuePtr();
  for (Index column = 0; column < matrix.cols(); ++column, v += orbit_degree) {
    for (Index place = starts[column]; place < starts[column + 1]; ++place) {
      add_multiple<orbit_degree>(-values[place], v, out + Index{rows[place]} * orbit_degree);
    }
  }
}

}  // namespace ramify::periodic
