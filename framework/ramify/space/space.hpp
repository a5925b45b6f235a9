// What a discretization builds: functions phi_i, of which each species uses some.
//
// Positions are reference positions: a box is [0, 1]^d whatever its extents, and a mesh is itself.
// Integrals are divided by the volume of the reference domain.
#pragma once

#include <span>
#include <vector>

#include "ramify/algebra/types.hpp"
#include "ramify/space/box_modes.hpp"
#include "ramify/space/mesh.hpp"

namespace ramify {

/// Points in cells. The same few functions are non-zero throughout a cell, and every cell has the
/// same table of their values. Finite differences have a cell per point, modes one cell in all.
struct Quadrature {
  Matrix values;                 // a cell's points by its functions
  std::vector<int> functions;    // values.cols() for each cell
  std::vector<double> weights;   // values.rows() for each cell; positive
  std::vector<Position> points;  // likewise

  Index n_cells() const { return static_cast<Index>(weights.size()) / values.rows(); }
};

/// The coefficient of `function` is the species' fixed value on `side`, taken at `position`.
/// A function that several sides fix gets their mean.
struct FixedCoefficient {
  int function = 0;
  int side = 0;
  Position position{};
};

struct SpeciesBasis {
  std::vector<int> free;  // the functions whose coefficients are unknowns, rising
  std::vector<FixedCoefficient> fixed;
};

class Space {
public:
  virtual ~Space() = default;

  std::vector<SpeciesBasis> species;
  Quadrature interior;
  /// The integrals of phi_i phi_j, as `interior` gives them.
  SparseMatrix mass;
  /// The integrals of (d phi_i / dx_a) (d phi_j / dx_a) for each axis a of a box; on a mesh, their
  /// sum alone.
  std::vector<SparseMatrix> stiffness;
  /// If each function is 1 at a node of its own and 0 at the others, and they sum to 1: the nodes.
  std::vector<Position> nodes;
  /// If the free functions are eigenfunctions of a box's Laplacian: which. They come first.
  std::vector<BoxMode> modes;

  Index n_functions() const { return mass.rows(); }

  /// Functions by places. The column of a place outside the domain is empty.
  virtual SparseMatrix values_at(std::span<const Position> places) const = 0;
  /// Fine enough to show every function. On an interval its nodes run from left to right.
  virtual Mesh drawing_mesh() const = 0;

  /// Asked for only where a species has a derivative condition.
  virtual Quadrature side_quadrature(int side) const = 0;
  /// The integrals over a side of phi_i times the outward derivative of phi_j. Asked for only where
  /// a species that is free there has the Laplacian of one that is fixed. Zero if `stiffness` holds
  /// the integrals of -phi_i d^2 phi_j / dx_a^2, which include this term.
  virtual SparseMatrix side_flux(int side) const = 0;
};

}  // namespace ramify
