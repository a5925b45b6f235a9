// Changes the order and the fineness of a simplex mesh.
#pragma once

#include "ramify/space/mesh.hpp"

namespace ramify {

/// With every edge halved `refinement` times, and cells of that order. New nodes follow the curved
/// cells of a second-order mesh.
Mesh subdivided(const Mesh& mesh, int refinement, int order);

}  // namespace ramify
