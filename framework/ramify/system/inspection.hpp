// What can be read off a discrete field: uniformity, Laplacian mode, resolution.
#pragma once

#include <optional>
#include <string>

#include "ramify/system/system.hpp"

namespace ramify {

/// Whether every species is constant in space, to about the accuracy of a converged state.
bool is_uniform(const System& system, const Vector& u, const Parameters& p);

/// On a uniform state with zero flux: the rank, among the distinct eigenvalues of the Laplacian, of
/// the one that `eigenvector` belongs to. Nothing otherwise, or where it cannot be told.
std::optional<int> laplacian_mode(const System& system, const Vector& u, const Parameters& p,
                                  const ComplexVector& eigenvector);

/// If the field is plainly under-resolved: which species, and which option to raise.
std::optional<std::string> resolution_fault(const System& system, const Vector& field,
                                            const Parameters& p, bool is_increment,
                                            double time = 0);

}  // namespace ramify
