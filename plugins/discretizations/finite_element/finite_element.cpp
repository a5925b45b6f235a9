// Lagrange elements of order 1 or 2. On a box they are products of elements on intervals, which
// keeps the box's symmetries and so its multiple roots.
#include <cmath>

#include "mesh_space.hpp"
#include "ramify/space/gauss.hpp"
#include "ramify/space/grid.hpp"
#include "ramify/space/product_space.hpp"
#include "ramify/space/sparse.hpp"
#include "ramify/support/error.hpp"

namespace ramify {
namespace {

/// The element on [0, 1], with its nodes from left to right.
struct LineElement {
  LineRule rule;
  Matrix values;
  Matrix stiffness;

  explicit LineElement(int order)
      : rule(gauss_legendre(order + 1)), values(order + 1, order + 1), stiffness(values) {
    for (int q = 0; q <= order; ++q) {
      const double x = rule.points[q];
      if (order == 1) {
        values.row(q) << 1 - x, x;
      } else {
        values.row(q) << (1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1);
      }
    }
    if (order == 1) {
      stiffness << 1, -1, -1, 1;
    } else {
      stiffness << 7, -8, 1, -8, 16, -8, 1, -8, 7;
      stiffness /= 3;
    }
  }

  double mass(int i, int j) const {
    double sum = 0;
    for (Index q = 0; q < values.rows(); ++q) {
      sum += rule.weights[q] * (values(q, i) * values(q, j));
    }
    return sum;
  }
};

LineMethod elements(int n_cells, int order) {
  const LineElement element(order);
  LineMethod line{.degree = order};
  line.quadrature.values = element.values;
  Entries mass;
  Entries stiffness;
  for (int cell = 0; cell < n_cells; ++cell) {
    const int first = cell * order;
    for (int i = 0; i <= order; ++i) {
      line.quadrature.functions.push_back(first + i);
      line.quadrature.weights.push_back(element.rule.weights[i] / n_cells);
      line.quadrature.points.push_back({(cell + element.rule.points[i]) / n_cells, 0, 0});
      for (int j = 0; j <= order; ++j) {
        mass.emplace_back(first + i, first + j, element.mass(i, j) / n_cells);
        stiffness.emplace_back(first + i, first + j, element.stiffness(i, j) * n_cells);
      }
    }
  }
  const int n_nodes = n_cells * order + 1;
  line.mass = sparse_matrix(n_nodes, n_nodes, mass);
  line.stiffness = sparse_matrix(n_nodes, n_nodes, stiffness);
  return line;
}

class FiniteElement : public Discretization {
public:
  static Declaration declare() {
    return {
        "Linear or quadratic finite elements on intervals, rectangles, boxes and Gmsh meshes",
        {cells_option("64, 20 x 20 or 6 x 6 x 6 at order 2, and 256, 64 x 64 or 16 x 16 x 16 at "
                      "order 1"),
         {"order", OptionType::integer, 2, "The degree of the elements.", 1, 2}}};
  }

  explicit FiniteElement(Options options)
      : options_(std::move(options)), order_(static_cast<int>(options_.at("order").integer())) {}

  Resolution resolution(const SpaceRequest& request) const override {
    if (request.domain.mesh) {
      if (options_.contains("cells")) {
        throw KeyError("discretization.cells",
                       "A mesh has its own cells. Remove `cells`; for a finer mesh, run Gmsh with "
                       "a smaller -clscale.");
      }
      return mesh_resolution(request, order_);
    }
    const int dimension = request.domain.dimension();
    const auto defaults = order_ == 1 ? std::array{256, 64, 16} : std::array{64, 20, 6};
    Resolution result{.option = "cells",
                      .counts = grid_cells(options_, request, defaults[dimension - 1]),
                      .order = 2 * order_,
                      .n_functions = 1,
                      .n_couplings = std::pow(order_ + 2, dimension)};
    require_free_nodes(request, result.counts, order_);
    for (const std::int64_t n_cells : result.counts) {
      result.n_functions *= order_ * static_cast<double>(n_cells) + 1;
    }
    result.n_table_bytes = result.n_functions * result.n_couplings * (40 + 12 * dimension);
    return result;
  }

  std::shared_ptr<const Space> build(const SpaceRequest& request) const override {
    if (request.domain.mesh) {
      return mesh_space(request, order_);
    }
    std::vector<LineMethod> axes;
    for (const std::int64_t n_cells : resolution(request).counts) {
      axes.push_back(elements(static_cast<int>(n_cells), order_));
    }
    return product_space(std::move(axes), request.boundary);
  }

private:
  Options options_;
  int order_;
};

}  // namespace
}  // namespace ramify

RAMIFY_PLUGIN(ramify::FiniteElement)
