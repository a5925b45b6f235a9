#include "figures/section.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "draw/scale.hpp"

namespace ramify::outputs {
namespace {

constexpr double longer_side = 400;  // in pixels

using Simplices = std::vector<std::vector<int>>;

/// The triangles or tetrahedra that fill a cell, by its local nodes.
Simplices split(CellShape shape) {
  switch (shape) {
    case CellShape::triangle:
      return {{0, 1, 2}};
    case CellShape::quadratic_triangle:
      return {{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}};
    case CellShape::quadrilateral:
      return {{0, 1, 2}, {0, 2, 3}};
    case CellShape::tetrahedron:
      return {{0, 1, 2, 3}};
    case CellShape::quadratic_tetrahedron:
      return {{0, 4, 6, 7}, {4, 1, 5, 8}, {6, 5, 2, 9}, {7, 8, 9, 3},
              {6, 8, 4, 5}, {6, 8, 5, 9}, {6, 8, 9, 7}, {6, 8, 7, 4}};
    case CellShape::hexahedron:
      return {{0, 6, 1, 2}, {0, 6, 2, 3}, {0, 6, 3, 7}, {0, 6, 7, 4}, {0, 6, 4, 5}, {0, 6, 5, 1}};
    default:
      return {};
  }
}

Interval extent(const Mesh& mesh, int axis) {
  Interval range;
  for (const Position& node : mesh.nodes) {
    range.include(node[axis]);
  }
  return range;
}

/// In a raster's pixels, whose centres are at whole numbers.
struct Vertex {
  double x = 0;
  double y = 0;
  double height = 0;  // above the plane
  double value = 0;
};

void fill(Raster& raster, const Vertex& a, const Vertex& b, const Vertex& c) {
  const double area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
  if (std::abs(area) < 1e-12) {
    return;
  }
  const auto span = [](double p, double q, double r, int n) {
    return std::pair(std::max(0, static_cast<int>(std::ceil(std::min({p, q, r}) - 1e-6))),
                     std::min(n - 1, static_cast<int>(std::floor(std::max({p, q, r}) + 1e-6))));
  };
  const auto [left, right] = span(a.x, b.x, c.x, raster.n_columns);
  const auto [bottom, top] = span(a.y, b.y, c.y, raster.n_rows);
  for (int row = bottom; row <= top; ++row) {
    for (int column = left; column <= right; ++column) {
      const double s = ((column - a.x) * (c.y - a.y) - (c.x - a.x) * (row - a.y)) / area;
      const double t = ((b.x - a.x) * (row - a.y) - (column - a.x) * (b.y - a.y)) / area;
      if (std::min({s, t, 1 - s - t}) >= -1e-9) {
        raster.at(column, row) = a.value + s * (b.value - a.value) + t * (c.value - a.value);
      }
    }
  }
}

void fill_cut(Raster& raster, std::span<Vertex> corners) {
  const auto n_below =
      std::partition(corners.begin(), corners.end(), [](const Vertex& v) { return v.height < 0; }) -
      corners.begin();
  Vertex cuts[4];
  int n = 0;
  for (const Vertex& a : corners.first(n_below)) {
    for (const Vertex& b : corners.subspan(n_below)) {
      const double t = a.height / (a.height - b.height);
      cuts[n++] = {a.x + t * (b.x - a.x), a.y + t * (b.y - a.y), 0,
                   a.value + t * (b.value - a.value)};
    }
  }
  for (int i = 2; i < n; ++i) {
    fill(raster, cuts[i - 2], cuts[i - 1], cuts[i]);
  }
}

/// Calls visit(nodes, simplex) for each simplex of each cell.
template <class Visit>
void for_simplices(const Mesh& mesh, Visit visit) {
  const Simplices simplices = split(mesh.cells.shape);
  const std::size_t per_cell = n_nodes(mesh.cells.shape);
  for (std::size_t start = 0; start < mesh.cells.nodes.size(); start += per_cell) {
    for (const std::vector<int>& simplex : simplices) {
      visit(&mesh.cells.nodes[start], simplex);
    }
  }
}

}  // namespace

Plane most_telling_plane(const Mesh& mesh, std::span<const double> values) {
  if (mesh.dimension < 3) {
    return {};
  }
  // A plane is judged by the nodes near it. The middle of z wins unless another is clearly better.
  Plane best{2, std::midpoint(extent(mesh, 2).low, extent(mesh, 2).high)};
  double best_variation = 0;
  for (const int axis : {2, 1, 0}) {
    const Interval range = extent(mesh, axis);
    for (const double part : {0.5, 0.25, 0.75, 0.0, 1.0}) {
      const double level = std::lerp(range.low, range.high, part);
      Interval near;
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (std::abs(mesh.nodes[i][axis] - level) <= 0.07 * range.length()) {
          near.include(values[i]);
        }
      }
      if (near.length() > 1.25 * best_variation) {
        best_variation = near.length();
        best = {axis, level};
      }
    }
  }
  return best;
}

Raster section(const Mesh& mesh, std::span<const double> values, Plane plane) {
  const Interval x = extent(mesh, plane.across());
  const Interval y = extent(mesh, plane.up());
  const Interval z = extent(mesh, plane.normal);
  const auto n_pixels = [&](Interval side) {
    return static_cast<int>(longer_side *
                            std::max(0.25, side.length() / std::max(x.length(), y.length())));
  };
  Raster raster({x.low, y.low}, {x.high, y.high}, n_pixels(x), n_pixels(y));
  // A plane that lies in the boundary moves just inside it.
  const double level =
      std::clamp(plane.level, z.low + 1e-9 * z.length(), z.high - 1e-9 * z.length());
  std::vector<Vertex> vertices;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Position& node = mesh.nodes[i];
    vertices.push_back({(node[plane.across()] - x.low) / x.length() * raster.n_columns - 0.5,
                        (node[plane.up()] - y.low) / y.length() * raster.n_rows - 0.5,
                        node[plane.normal] - level, values[i]});
  }
  for_simplices(mesh, [&](const int* nodes, const std::vector<int>& simplex) {
    Vertex corners[4];
    std::ranges::transform(simplex, corners, [&](int local) { return vertices[nodes[local]]; });
    if (simplex.size() == 3) {
      fill(raster, corners[0], corners[1], corners[2]);
    } else {
      fill_cut(raster, corners);
    }
  });
  return raster;
}

Path outline_of(const Mesh& mesh) {
  Path outline;
  for (const Side& side : mesh.sides) {
    const std::size_t per_face = n_nodes(side.faces.shape);
    for (std::size_t start = 0; start < side.faces.nodes.size(); start += per_face) {
      // A quadratic line has its middle node last.
      for (const std::size_t local : {std::size_t{0}, per_face - 1, std::size_t{1}}) {
        const Position& node = mesh.nodes[side.faces.nodes[start + local]];
        outline.push_back({node[0], node[1]});
      }
      outline.push_back(gap());
    }
  }
  return outline;
}

}  // namespace ramify::outputs
