// Regular grids on the unit box. Free of Eigen.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "ramify/space/discretization.hpp"

namespace ramify {

/// The option `cells`, with a help text that gives the defaults.
Option cells_option(const std::string& defaults);

/// The cells along each axis at the request's refinement: from the option `cells`, or else nearly
/// square ones, as many as on a cube with `default_cells` along each axis. Throws KeyError.
std::vector<std::int64_t> grid_cells(const Options& options, const SpaceRequest& request,
                                     int default_cells);

/// With `intervals[a] + 1` nodes along axis a, of which x runs fastest.
Mesh grid_mesh(std::span<const int> intervals);

/// Whether a reference position is in the box or within box_slack of it. Moves it inside.
bool move_into_box(Position& place, int dimension);

}  // namespace ramify
