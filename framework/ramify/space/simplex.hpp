// Lines, triangles and tetrahedra of order 1 or 2, straight or curved. Free of Eigen.
#pragma once

#include <array>
#include <map>
#include <span>
#include <vector>

#include "ramify/space/mesh.hpp"

namespace ramify {

/// A weight for each corner. The reference coordinates are all but the first.
using Barycentric = std::array<double, 4>;

struct Simplex {
  int dimension = 0;
  int order = 1;

  static Simplex of(CellShape shape);
  CellShape shape() const;
  int n_nodes() const { return ramify::n_nodes(shape()); }
  /// The corners between which the further nodes of order 2 lie, in the order of those nodes.
  std::span<const std::array<int, 2>> edges() const;
  Barycentric node(int index) const;
  /// The nodes of the face opposite a corner, in the order of a cell of one dimension less.
  std::vector<int> face_nodes(int opposite) const;
};

/// The Lagrange functions at one point.
struct Shapes {
  std::array<double, 10> values{};
  std::array<Position, 10> gradients{};  // in the reference coordinates

  Shapes(const Simplex& simplex, const Barycentric& at);
};

Position position_in(const Mesh& mesh, std::span<const int> cell, const Shapes& shapes);

/// The map from the reference cell to a cell of a mesh, at one point.
struct CellMap {
  Position position{};
  double determinant = 0;
  std::array<Position, 3> inverse{};  // row k is the gradient of reference coordinate k

  CellMap(const Mesh& mesh, std::span<const int> cell, const Shapes& shapes);
  Position gradient(const Position& reference_gradient) const;
};

int n_cells(const Cells& cells);
std::span<const int> nodes_of(const Cells& cells, int cell);

/// The corners of a cell or a face, rising, and filled up with -1.
using Corners = std::array<int, 4>;
Corners corners_of(std::span<const int> nodes, int dimension);

struct Face {
  int cell = 0;
  int opposite = 0;
  int n_cells = 0;  // 1 on the boundary
};

/// The faces that do not lie between exactly two cells.
std::map<Corners, Face> outer_faces(const Mesh& mesh);

/// Drops the nodes that no cell has, and sorts the others by position.
void sort_nodes(Mesh& mesh);

}  // namespace ramify
