#include "mesh_space.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ramify/space/mesh_locator.hpp"
#include "ramify/space/space.hpp"
#include "ramify/space/sparse.hpp"
#include "ramify/support/error.hpp"
#include "simplex_rules.hpp"
#include "subdivision.hpp"

namespace ramify {
namespace {

double dot(const Position& a, const Position& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

double reference_volume(int dimension) { return std::array{1.0, 1.0, 1.0 / 2, 1.0 / 6}[dimension]; }

/// With the functions of these cells, but without points yet.
Quadrature quadrature_on(const Cells& cells, const std::vector<RulePoint>& rule) {
  const Simplex simplex = Simplex::of(cells.shape);
  Quadrature quadrature{Matrix(rule.size(), simplex.n_nodes()), cells.nodes, {}, {}};
  for (Index q = 0; q < quadrature.values.rows(); ++q) {
    const Shapes shapes(simplex, rule[q].at);
    for (Index i = 0; i < quadrature.values.cols(); ++i) {
      quadrature.values(q, i) = shapes.values[i];
    }
  }
  return quadrature;
}

class MeshSpace : public Space {
public:
  MeshSpace(Mesh mesh, const BoundaryConditions& boundary)
      : mesh_(std::move(mesh)), simplex_(Simplex::of(mesh_.cells.shape)), locator_(mesh_) {
    nodes = mesh_.nodes;
    assemble();
    for (const auto& conditions : boundary) {
      species.push_back(basis_of(conditions));
    }
  }

  SparseMatrix values_at(std::span<const Position> places) const override {
    Entries entries;
    for (int place = 0; place < std::ssize(places); ++place) {
      if (const auto location = locator_.find(places[place])) {
        const Shapes shapes(simplex_, location->at);
        for (int i = 0; const int node : nodes_of(mesh_.cells, location->cell)) {
          entries.emplace_back(node, place, shapes.values[i++]);
        }
      }
    }
    return sparse_matrix(n_functions(), std::ssize(places), entries);
  }

  Mesh drawing_mesh() const override { return mesh_; }

  Quadrature side_quadrature(int side) const override {
    const Cells& faces = mesh_.sides[side].faces;
    Quadrature quadrature = quadrature_on(faces, simplex_rule(Simplex::of(faces.shape)));
    for (const SidePoint& point : side_points(faces)) {
      quadrature.weights.push_back(std::sqrt(dot(point.normal, point.normal)));
      quadrature.points.push_back(point.map.position);
    }
    return quadrature;
  }

  SparseMatrix side_flux(int side) const override {
    Entries entries;
    for (const auto& [cell, shapes, map, normal] : side_points(mesh_.sides[side].faces)) {
      for (std::size_t j = 0; j < cell.size(); ++j) {
        const double flux = dot(normal, map.gradient(shapes.gradients[j]));
        for (std::size_t i = 0; i < cell.size(); ++i) {
          entries.emplace_back(cell[i], cell[j], shapes.values[i] * flux);
        }
      }
    }
    return sparse_matrix(n_functions(), n_functions(), entries);
  }

private:
  /// A quadrature point of a face, seen from the cell behind it.
  struct SidePoint {
    std::span<const int> cell;
    Shapes shapes;
    CellMap map;
    Position normal;  // outward, and as long as the point's weight
  };

  void assemble() {
    const std::vector<RulePoint> rule = simplex_rule(simplex_);
    interior = quadrature_on(mesh_.cells, rule);
    Entries masses;
    Entries stiffnesses;
    for (int cell = 0; cell < n_cells(mesh_.cells); ++cell) {
      add_cell(nodes_of(mesh_.cells, cell), rule, masses, stiffnesses);
    }
    for (double& weight : interior.weights) {
      weight /= volume_;
    }
    mass = sparse_matrix(std::ssize(nodes), std::ssize(nodes), masses);
    mass /= volume_;
    stiffness.push_back(sparse_matrix(std::ssize(nodes), std::ssize(nodes), stiffnesses));
    stiffness[0] /= volume_;
  }

  void add_cell(std::span<const int> cell, const std::vector<RulePoint>& rule, Entries& masses,
                Entries& stiffnesses) {
    std::array<std::array<double, 10>, 10> local_mass{};
    std::array<std::array<double, 10>, 10> local_stiffness{};
    for (const RulePoint& point : rule) {
      const Shapes shapes(simplex_, point.at);
      const CellMap map(mesh_, cell, shapes);
      const double weight =
          point.weight * std::abs(map.determinant) * reference_volume(mesh_.dimension);
      interior.weights.push_back(weight);
      interior.points.push_back(map.position);
      volume_ += weight;
      std::array<Position, 10> gradients{};
      for (std::size_t i = 0; i < cell.size(); ++i) {
        gradients[i] = map.gradient(shapes.gradients[i]);
        for (std::size_t j = 0; j <= i; ++j) {
          local_mass[i][j] += weight * shapes.values[i] * shapes.values[j];
          local_stiffness[i][j] += weight * dot(gradients[i], gradients[j]);
        }
      }
    }
    for (std::size_t i = 0; i < cell.size(); ++i) {
      for (std::size_t j = 0; j < cell.size(); ++j) {
        masses.emplace_back(cell[i], cell[j], local_mass[std::max(i, j)][std::min(i, j)]);
        stiffnesses.emplace_back(cell[i], cell[j], local_stiffness[std::max(i, j)][std::min(i, j)]);
      }
    }
  }

  SpeciesBasis basis_of(const std::vector<BoundaryCondition>& conditions) const {
    SpeciesBasis basis;
    std::vector<int> last_side(nodes.size(), -1);
    for (int side = 0; side < std::ssize(conditions); ++side) {
      for (const int node : mesh_.sides[side].faces.nodes) {
        if (conditions[side].kind == BoundaryKind::value && last_side[node] != side) {
          last_side[node] = side;
          basis.fixed.push_back({node, side, nodes[node]});
        }
      }
    }
    for (int node = 0; node < std::ssize(nodes); ++node) {
      if (last_side[node] < 0) {
        basis.free.push_back(node);
      }
    }
    return basis;
  }

  std::vector<SidePoint> side_points(const Cells& faces) const {
    const int dimension = mesh_.dimension;
    const std::vector<RulePoint> rule = simplex_rule(Simplex::of(faces.shape));
    if (outer_faces_.empty()) {
      outer_faces_ = outer_faces(mesh_);
    }
    std::vector<SidePoint> points;
    for (int index = 0; index < n_cells(faces); ++index) {
      const std::span<const int> own = nodes_of(faces, index);
      const Face& face = outer_faces_.at(corners_of(own, dimension - 1));
      const std::span<const int> cell = nodes_of(mesh_.cells, face.cell);
      for (const RulePoint& point : rule) {
        Barycentric at{};
        for (int corner = 0; corner < dimension; ++corner) {
          at[std::ranges::find(cell, own[corner]) - cell.begin()] = point.at[corner];
        }
        const Shapes shapes(simplex_, at);
        const CellMap map(mesh_, cell, shapes);
        // Nanson's formula, with the opposite corner's weight as the coordinate across the face.
        Position normal = map.gradient(Shapes({dimension, 1}, at).gradients[face.opposite]);
        for (double& part : normal) {
          part *=
              -point.weight * std::abs(map.determinant) * reference_volume(dimension - 1) / volume_;
        }
        points.push_back({cell, shapes, map, normal});
      }
    }
    return points;
  }

  Mesh mesh_;
  Simplex simplex_;
  MeshLocator locator_;
  double volume_ = 0;
  mutable std::map<Corners, Face> outer_faces_;
};

/// Where physical groups share a face, one condition may hold there, or the same fixed value twice.
void check_overlaps(const SpaceRequest& request, std::size_t species) {
  const Mesh& mesh = *request.domain.mesh;
  const std::vector<BoundaryCondition>& conditions = request.boundary[species];
  std::map<Corners, std::size_t> owners;
  for (std::size_t side = 0; side < mesh.sides.size(); ++side) {
    const auto& [kind, expression] = conditions[side];
    const Cells& faces = mesh.sides[side].faces;
    for (int face = 0; kind != BoundaryKind::zero_flux && face < n_cells(faces); ++face) {
      const std::size_t other =
          owners.try_emplace(corners_of(nodes_of(faces, face), mesh.dimension - 1), side)
              .first->second;
      const bool agree = conditions[other].kind == kind &&
                         conditions[other].expression.same_as(expression) &&
                         (kind == BoundaryKind::value || expression.is_zero());
      if (other != side && !agree) {
        throw KeyError(
            "boundary",
            fmt::format("The sides '{}' and '{}' overlap, and both have a condition on {}. "
                        "Give it to one of them only (`all` counts too), or part the "
                        "physical groups.",
                        mesh.sides[other].name, mesh.sides[side].name,
                        request.names.species[species]));
      }
    }
  }
}

}  // namespace

Resolution mesh_resolution(const SpaceRequest& request, int order) {
  for (std::size_t species = 0; species < request.boundary.size(); ++species) {
    check_overlaps(request, species);
  }
  const Mesh& mesh = *request.domain.mesh;
  const int d = mesh.dimension - 1;
  const double count =
      std::min(std::ldexp(n_cells(mesh.cells), mesh.dimension * request.refinement), 1e18);
  const auto nodes_per_cell = order == 1 ? std::array{1.0, 0.5, 0.18} : std::array{2.0, 2.0, 1.4};
  const auto couplings = order == 1 ? std::array{3.0, 7.0, 15.0} : std::array{4.0, 12.0, 28.0};
  return {.option = "cells",
          .counts = {std::llround(count)},
          .order = 2 * order,
          .n_functions = count * nodes_per_cell[d],
          .n_couplings = couplings[d],
          .n_table_bytes = count * 48 * std::pow(Simplex{mesh.dimension, order}.n_nodes(), 2)};
}

std::shared_ptr<const Space> mesh_space(const SpaceRequest& request, int order) {
  return std::make_shared<MeshSpace>(subdivided(*request.domain.mesh, request.refinement, order),
                                     request.boundary);
}

}  // namespace ramify
