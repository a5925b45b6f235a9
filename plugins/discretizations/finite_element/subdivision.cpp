#include "subdivision.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <unordered_map>

#include "ramify/space/simplex.hpp"

namespace ramify {
namespace {

/// The corners of a new cell, among the nodes of the old one.
using Child = std::array<int, 4>;

/// Four at the corners, and four around the shortest inner diagonal, which keeps the shapes best.
std::vector<Child> tetrahedra_in(const Mesh& mesh, std::span<const int> nodes) {
  // A diagonal, then the ring of midpoints around it.
  constexpr std::array<std::array<int, 6>, 3> splits{
      {{4, 9, 5, 6, 7, 8}, {5, 7, 4, 6, 9, 8}, {6, 8, 4, 5, 9, 7}}};
  const auto split = std::ranges::min(splits, {}, [&](const std::array<int, 6>& candidate) {
    const Position& a = mesh.nodes[nodes[candidate[0]]];
    const Position& b = mesh.nodes[nodes[candidate[1]]];
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  });
  std::vector<Child> children{{0, 4, 6, 7}, {4, 1, 5, 8}, {6, 5, 2, 9}, {7, 8, 9, 3}};
  for (int i = 0; i < 4; ++i) {
    children.push_back({split[0], split[1], split[2 + i], split[2 + (i + 1) % 4]});
  }
  return children;
}

std::vector<Child> children_of(const Simplex& simplex, const Mesh& mesh,
                               std::span<const int> nodes) {
  switch (simplex.order == 1 ? 0 : simplex.dimension) {
    case 1:
      return {{0, 2}, {2, 1}};
    case 2:
      return {{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}};
    case 3:
      return tetrahedra_in(mesh, nodes);
    default:
      return {{0, 1, 2, 3}};
  }
}

using Midpoints = std::unordered_map<std::int64_t, int>;

/// Cells of order 2 whose corners are all the nodes of the given ones.
Cells with_midpoints(const Cells& cells, Mesh& mesh, Midpoints& midpoints) {
  const Simplex simplex = Simplex::of(cells.shape);
  Cells result{Simplex{simplex.dimension, 2}.shape(), {}};
  for (int cell = 0; cell < n_cells(cells); ++cell) {
    const std::span<const int> nodes = nodes_of(cells, cell);
    for (const Child& child : children_of(simplex, mesh, nodes)) {
      for (int corner = 0; corner <= simplex.dimension; ++corner) {
        result.nodes.push_back(nodes[child[corner]]);
      }
      for (const auto [a, b] : simplex.edges()) {
        const auto [low, high] = std::minmax(nodes[child[a]], nodes[child[b]]);
        const auto [entry, is_new] = midpoints.try_emplace((std::int64_t{low} << 32) + high,
                                                           static_cast<int>(mesh.nodes.size()));
        if (is_new) {
          Barycentric middle{};
          std::ranges::transform(simplex.node(child[a]), simplex.node(child[b]), middle.begin(),
                                 [](double x, double y) { return (x + y) / 2; });
          mesh.nodes.push_back(position_in(mesh, nodes, Shapes(simplex, middle)));
        }
        result.nodes.push_back(entry->second);
      }
    }
  }
  return result;
}

void add_midpoints(Mesh& mesh) {
  Midpoints midpoints;
  mesh.cells = with_midpoints(mesh.cells, mesh, midpoints);
  for (Side& side : mesh.sides) {
    side.faces = with_midpoints(side.faces, mesh, midpoints);
  }
}

Cells corners_alone(const Cells& cells) {
  const int dimension = Simplex::of(cells.shape).dimension;
  Cells result{Simplex{dimension, 1}.shape(), {}};
  for (int cell = 0; cell < n_cells(cells); ++cell) {
    const std::span<const int> corners = nodes_of(cells, cell).first(dimension + 1);
    result.nodes.insert(result.nodes.end(), corners.begin(), corners.end());
  }
  return result;
}

}  // namespace

Mesh subdivided(const Mesh& mesh, int refinement, int order) {
  Mesh result = mesh;
  if (Simplex::of(mesh.cells.shape).order == 1) {
    add_midpoints(result);
  }
  for (int level = 0; level < refinement; ++level) {
    add_midpoints(result);
  }
  if (order == 1) {
    result.cells = corners_alone(result.cells);
    for (Side& side : result.sides) {
      side.faces = corners_alone(side.faces);
    }
  }
  sort_nodes(result);
  return result;
}

}  // namespace ramify
