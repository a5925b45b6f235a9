// Between steady states with their roots and the points that steps exchange.
#pragma once

#include "ramify/analysis/analysis.hpp"
#include "ramify/solve/spectrum.hpp"
#include "ramify/system/sampling.hpp"
#include "ramify/system/system.hpp"

namespace ramify {

/// The state of the `from` point, or else [initial].
Vector starting_guess(StepContext& context);

/// The steady state near starting_guess() at the step's parameters. A failure points to [initial].
Vector starting_steady_state(StepContext& context);

/// A regular point with its parameters, probes and array::state. `probes` is Sampler::at_probes().
Point state_point(const Sampler& probes, const Vector& u, const Parameters& p, double time = 0);

/// Sets `roots`, `unstable` and `verified`, and warns if the count is not verified.
void describe_spectrum(StepContext& context, const Spectrum& spectrum, Point& point);

void store_eigenvector(const ComplexVector& eigenvector, Point& point);
/// Empty if the point has none.
ComplexVector stored_eigenvector(const Point& point);

/// Warns if the point's state or critical eigenvector is plainly under-resolved.
void warn_if_under_resolved(StepContext& context, const Point& point);

}  // namespace ramify
