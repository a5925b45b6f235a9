// Where an eigenvalue of a mesh's Laplacian with zero flux stands among the others.
#pragma once

#include <optional>

#include "ramify/space/space.hpp"

namespace ramify {

/// Its rank among the distinct eigenvalues, from 0. Eigenvalues that differ by less than the error
/// of a method of that order are tied. Nothing if it is no eigenvalue, if it is beyond the lowest
/// 64, or if a tie below it is in doubt.
std::optional<int> laplacian_rank(const Space& space, int order, double eigenvalue);

}  // namespace ramify
