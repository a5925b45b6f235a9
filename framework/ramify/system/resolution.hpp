// How finely a problem is discretized, known without building it. Free of Eigen.
#pragma once

#include "ramify/space/discretization.hpp"
#include "ramify/system/problem.hpp"

namespace ramify {

// The problem has a domain. Cells and modes are chosen at the study's own parameters.

SpaceRequest space_request(const Problem& problem, int refinement = 0);

/// The cells or modes at a level of refinement, and the order of the method. Throws KeyError.
Resolution resolution_of(const Problem& problem, int refinement = 0);

/// Such as "64 x 32 cells".
std::string to_text(const Resolution& resolution);

/// Throws KeyError, with the estimate, if an analysis at this resolution cannot fit in memory.
void check_size(const Problem& problem, const Resolution& resolution);

}  // namespace ramify
