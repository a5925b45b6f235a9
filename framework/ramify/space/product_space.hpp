// Nodal functions on a box that are products of functions of one coordinate each.
#pragma once

#include <memory>
#include <vector>

#include "ramify/space/discretization.hpp"
#include "ramify/space/space.hpp"

namespace ramify {

/// A method on [0, 1] with evenly spaced nodes, the two ends among them.
struct LineMethod {
  Quadrature quadrature;
  SparseMatrix mass;
  SparseMatrix stiffness;
  /// Between nodes, values come from polynomials of this degree: through each cell's nodes, or, if
  /// `is_sliding`, through the nearest ones.
  int degree = 1;
  bool is_sliding = false;
};

/// Throws KeyError if fixed values leave a species no unknown, with `degree` intervals to a cell.
void require_free_nodes(const SpaceRequest& request, const std::vector<std::int64_t>& cells,
                        int degree);

std::shared_ptr<const Space> product_space(std::vector<LineMethod> axes,
                                           const BoundaryConditions& boundary);

}  // namespace ramify
