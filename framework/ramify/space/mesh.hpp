// A mesh to compute on or to draw on.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace ramify {

using Position = std::array<double, 3>;

/// Nodes are ordered as in VTK.
enum class CellShape : std::uint8_t {
  vertex,
  line,
  quadratic_line,
  triangle,
  quadratic_triangle,
  quadrilateral,
  tetrahedron,
  quadratic_tetrahedron,
  hexahedron
};

int n_nodes(CellShape shape);

struct Cells {
  CellShape shape = CellShape::vertex;
  std::vector<int> nodes;  // n_nodes(shape) for each cell
};

struct Side {
  std::string name;
  Cells faces;
};

struct Mesh {
  int dimension = 0;
  std::vector<Position> nodes;
  Cells cells;
  std::vector<Side> sides;
};

/// Reads a Gmsh file. Its sides are the physical groups of the boundary, and then one with an empty
/// name for whatever they leave out. Throws InputError.
Mesh read_mesh(const std::filesystem::path& file);

}  // namespace ramify
