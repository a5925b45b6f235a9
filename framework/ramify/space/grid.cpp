#include "ramify/space/grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ramify/support/error.hpp"

namespace ramify {
namespace {

/// A thin axis gets a few cells all the same. Counts are even, so that the centre is a node.
std::vector<double> nearly_square(const std::vector<double>& lengths, int default_cells) {
  const auto dimension = static_cast<double>(lengths.size());
  double mean_length = 1;
  for (const double length : lengths) {
    mean_length *= std::pow(length, 1 / dimension);
  }
  std::vector<double> cells;
  cells.reserve(lengths.size());
  for (const double length : lengths) {
    const double stretch = std::clamp(length / mean_length, 0.5, 4.0);
    cells.push_back(2 * std::round(default_cells * stretch / 2));
  }
  return cells;
}

}  // namespace

Option cells_option(const std::string& defaults) {
  return {"cells",
          OptionType::integers,
          {},
          "Cells along every axis, or a list with a number for each. By default " + defaults +
              ", shared out so that the cells are nearly square.",
          1,
          1e9};
}

std::vector<std::int64_t> grid_cells(const Options& options, const SpaceRequest& request,
                                     int default_cells) {
  const std::size_t dimension = request.lengths.size();
  std::vector<double> cells = nearly_square(request.lengths, default_cells);
  if (const Value* given = options.find("cells"); given != nullptr) {
    const Value::List& list = given->list();
    if (list.size() != 1 && list.size() != dimension) {
      throw KeyError("discretization.cells",
                     fmt::format("cells has {} numbers, but the domain has {} ax{}s. Give one "
                                 "number, or one for each axis.",
                                 list.size(), dimension, dimension == 1 ? 'i' : 'e'));
    }
    for (std::size_t a = 0; a < dimension; ++a) {
      cells[a] = list[list.size() == 1 ? 0 : a].real();
    }
  }
  std::vector<std::int64_t> counts;
  counts.reserve(dimension);
  for (const double count : cells) {
    counts.push_back(std::llround(std::min(std::ldexp(count, request.refinement), 1e18)));
  }
  return counts;
}

Mesh grid_mesh(std::span<const int> intervals) {
  Mesh mesh;
  mesh.dimension = static_cast<int>(intervals.size());
  std::array<int, 3> n{};
  std::ranges::copy(intervals, n.begin());
  const std::array shapes{CellShape::line, CellShape::quadrilateral, CellShape::hexahedron};
  mesh.cells.shape = shapes[mesh.dimension - 1];
  const int up = n[0] + 1;
  const int out = up * (n[1] + 1);
  const std::array corners{0, 1, up + 1, up, out, out + 1, out + up + 1, out + up};
  const auto fraction = [&](int i, int a) { return i == 0 ? 0 : static_cast<double>(i) / n[a]; };
  const auto starts_cell = [&](int i, int a) { return i < n[a] || a >= mesh.dimension; };
  for (int k = 0; k <= n[2]; ++k) {
    for (int j = 0; j <= n[1]; ++j) {
      for (int i = 0; i <= n[0]; ++i) {
        if (starts_cell(i, 0) && starts_cell(j, 1) && starts_cell(k, 2)) {
          for (const int corner : std::span(corners).first(n_nodes(mesh.cells.shape))) {
            mesh.cells.nodes.push_back(static_cast<int>(mesh.nodes.size()) + corner);
          }
        }
        mesh.nodes.push_back({fraction(i, 0), fraction(j, 1), fraction(k, 2)});
      }
    }
  }
  return mesh;
}

bool move_into_box(Position& place, int dimension) {
  for (int a = 0; a < dimension; ++a) {
    if (!(place[a] >= -2 * box_slack && place[a] <= 1 + 2 * box_slack)) {
      return false;
    }
    place[a] = std::clamp(place[a], 0.0, 1.0);
  }
  return true;
}

}  // namespace ramify
