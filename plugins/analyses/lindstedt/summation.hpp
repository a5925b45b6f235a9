// The orbits that a series gives when it is cut off at some order, and how far to trust them.
#pragma once

#include "series.hpp"

namespace ramify::lindstedt {

/// The positive z, rising, at which the parameter's series to that order has this value.
std::vector<double> amplitudes_at(const Series& series, int order, double parameter);

struct Orbit {
  double omega = 0;
  ComplexMatrix harmonics;  // u = Re sum_k harmonics.col(k) exp(i k omega t)

  Vector state(double phase) const;
};

Orbit sum_orbit(const Series& series, int order, double z);

struct Accuracy {
  /// Of the solution relative to its oscillation, or of the frequency, whichever is larger.
  double error = 0;
  /// By how much the last terms grow from one even order to the next.
  double ratio = 0;
};

/// From the terms beyond `order`; if the series has none, from its last ones.
Accuracy accuracy_of(const Series& series, int order, double z);

/// The greatest value of Re sum_k coefficients[k] exp(i k theta).
double greatest_value(const ComplexVector& coefficients);

}  // namespace ramify::lindstedt
