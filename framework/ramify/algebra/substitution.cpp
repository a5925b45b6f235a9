#include "ramify/algebra/substitution.hpp"

#include <algorithm>

#include "ramify/expression/operations.hpp"

namespace ramify {
namespace {

using Complex = std::complex<double>;

/// out -= factor v.
void subtract_multiple(int n, double factor, const double* __restrict v, double* __restrict out) {
  for (int i = 0; i < n; ++i) {
    out[i] -= factor * v[i];
  }
}

void subtract_multiple(int n, Complex factor, const Complex* v, Complex* out) {
  const auto* __restrict parts = reinterpret_cast<const double*>(v);
  auto* __restrict results = reinterpret_cast<double*>(out);
  const double minus_imag = -factor.imag();
  for (int i = 0; i < 2 * n; i += 2) {
    results[i] -= factor.real() * parts[i] + minus_imag * parts[i + 1];
    results[i + 1] -= factor.real() * parts[i + 1] + factor.imag() * parts[i];
  }
}

using Lanes [[gnu::vector_size(32)]] = double;
using LooseLanes [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] = double;

double dot(int n, const double* a, const double* b) {
  Lanes sums{};
  int i = 0;
  for (; i + 4 <= n; i += 4) {
    sums +=
        *reinterpret_cast<const LooseLanes*>(a + i) * *reinterpret_cast<const LooseLanes*>(b + i);
  }
  double sum = sums[0] + sums[1] + (sums[2] + sums[3]);
  for (; i < n; ++i) {
    sum += a[i] * b[i];
  }
  return sum;
}

/// Without conjugation.
Complex dot(int n, const Complex* a, const Complex* b) {
  Lanes alike{};
  Lanes crossed{};
  for (int i = 0; i + 2 <= n; i += 2) {
    const Lanes x = *reinterpret_cast<const LooseLanes*>(a + i);
    const Lanes y = *reinterpret_cast<const LooseLanes*>(b + i);
    alike += x * y;
    crossed += x * Lanes{y[1], y[0], y[3], y[2]};
  }
  const Complex sum(alike[0] + alike[2] - (alike[1] + alike[3]),
                    crossed[0] + crossed[2] + (crossed[1] + crossed[3]));
  return n % 2 == 0 ? sum : sum + a[n - 1] * b[n - 1];
}

template <class Scalar>
void lower(const Front& front, const Scalar* factors, const int* others, Scalar* y, Scalar* work) {
  const int k = front.n_pivots;
  const auto m = static_cast<int>(front.size());
  const Scalar* column = factors + front.factors_start;
  Scalar* own = y + front.first;
  for (int i = 0; i < front.n_others; ++i) {
    work[i] = y[others[i]];
  }
  for (int j = 0; j < k; ++j, column += m) {
    subtract_multiple(k - j - 1, own[j], column + j + 1, own + j + 1);
    subtract_multiple(front.n_others, own[j], column + k, work);
  }
  for (int i = 0; i < front.n_others; ++i) {
    y[others[i]] = work[i];
  }
}

template <class Scalar>
void upper(const Front& front, const Scalar* factors, const int* others, Scalar* y, Scalar* work) {
  const int r = front.n_others;
  Scalar* own = y + front.first;
  for (int i = 0; i < r; ++i) {
    work[i] = y[others[i]];
  }
  for (int j = 0; j < front.n_pivots; ++j) {
    own[j] -= dot(r, factors + front.upper_start() + std::int64_t{j} * r, work);
  }
  for (int j = front.n_pivots - 1; j >= 0; --j) {
    const Scalar* column = factors + front.factors_start + j * front.size();
    own[j] *= 1.0 / column[j];  // the division need not wait for the sum
    subtract_multiple(j, own[j], column, own);
  }
}

template <class Scalar>
void forward_and_back(const Fronts& plan, const Scalar* factors, const int* pivots, Scalar* y,
                      Scalar* work) {
  for (const Front& front : plan.fronts) {
    for (int k = front.first; k < front.first + front.n_pivots; ++k) {
      std::swap(y[k], y[front.first + pivots[k] - 1]);
    }
    lower(front, factors, plan.others.data() + front.others_start, y, work);
  }
  for (auto front = plan.fronts.rbegin(); front != plan.fronts.rend(); ++front) {
    upper(*front, factors, plan.others.data() + front->others_start, y, work);
  }
}

}  // namespace

RAMIFY_VECTOR_CLONES void substitute(const Fronts& plan, const double* factors, const int* pivots,
                                     double* y, double* work) {
  forward_and_back(plan, factors, pivots, y, work);
}

RAMIFY_VECTOR_CLONES void substitute(const Fronts& plan, const Complex* factors, const int* pivots,
                                     Complex* y, Complex* work) {
  forward_and_back(plan, factors, pivots, y, work);
}

}  // namespace ramify
