// Where the species live, and what holds at the edge.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "ramify/expression/expression.hpp"
#include "ramify/space/mesh.hpp"

namespace ramify {

/// A box whose ends depend on the parameters, a mesh, or neither: then the system is well mixed.
struct Domain {
  std::vector<std::array<Expression, 2>> extents;
  std::shared_ptr<const Mesh> mesh;

  int dimension() const;
  /// Of a box: left, right, bottom, top, back, front, so side 2a + 1 is the high end of axis a.
  std::vector<std::string> side_names() const;
};

enum class BoundaryKind : std::uint8_t { zero_flux, value, derivative };

struct BoundaryCondition {
  BoundaryKind kind = BoundaryKind::zero_flux;
  /// The value, in parameters, position and time; or the outward derivative, in species too.
  Expression expression;
};

/// Indexed by species, then by side.
using BoundaryConditions = std::vector<std::vector<BoundaryCondition>>;

}  // namespace ramify
