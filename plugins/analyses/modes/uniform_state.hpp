// The uniform steady state of a problem on a box, which is that of its well-mixed system.
#pragma once

#include "ramify/analysis/analysis.hpp"
#include "ramify/system/system.hpp"

namespace ramify::modes {

/// Throws KeyError, with the reason, if the problem cannot have a uniform state whose linearization
/// splits into modes.
void check_uniformity(const Problem& problem);

/// Of the first species that diffuses. The others that diffuse have the same kinds.
const std::vector<BoundaryCondition>& shared_conditions(const Problem& problem);

Problem well_mixed(const Problem& problem);

/// Near the `from` point, or else the mean of [initial]. Throws ComputationError if the `from`
/// point is not uniform.
Vector find_uniform_state(StepContext& context, const System& mixed);

/// Throws ComputationError if a fixed boundary value differs from the state.
void require_boundary_values(const Problem& problem, const System& mixed, const Vector& u,
                             const Parameters& p);

/// Without arrays, which would need the discretization.
Point uniform_point(const Problem& problem, const Vector& u, const Parameters& p);

}  // namespace ramify::modes
