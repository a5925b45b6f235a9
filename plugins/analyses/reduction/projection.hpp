// The Galerkin equations  a_i' = <phi_i, D laplacian(u) + f(u)> / <phi_i, phi_i>  as expressions.
#pragma once

#include "ramify/system/modal_basis.hpp"

namespace ramify::reduction {

/// A sum, term by term, in which "species" i is the system's unknown i.
using Equation = std::vector<Expression>;

/// Throws ComputationError if there are too many terms to write.
std::vector<Equation> project(const System& system, const ModalBasis& basis);

Expression total(const Equation& equation);

/// Throws ComputationError unless the equations give the system's own rates at a generic state.
void compare_with_system(const System& system, const std::vector<Equation>& equations,
                         const Parameters& p);

}  // namespace ramify::reduction
