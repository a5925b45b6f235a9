// Isoparametric Lagrange elements on a mesh of lines, triangles or tetrahedra.
#pragma once

#include <memory>

#include "ramify/space/discretization.hpp"

namespace ramify {

/// Throws KeyError if sides overlap and their conditions contradict each other.
Resolution mesh_resolution(const SpaceRequest& request, int order);
std::shared_ptr<const Space> mesh_space(const SpaceRequest& request, int order);

}  // namespace ramify
