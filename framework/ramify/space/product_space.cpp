#include "ramify/space/product_space.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ramify/space/grid.hpp"
#include "ramify/space/sparse.hpp"
#include "ramify/support/error.hpp"

namespace ramify {
namespace {

/// Indices of `fast` run faster.
SparseMatrix product(const SparseMatrix& fast, const SparseMatrix& slow) {
  const auto n = static_cast<int>(fast.rows());
  Entries entries;
  entries.reserve(fast.nonZeros() * slow.nonZeros());
  for_each_entry(slow, [&](int k, int l, double b) {
    for_each_entry(
        fast, [&](int i, int j, double a) { entries.emplace_back(i + n * k, j + n * l, a * b); });
  });
  return sparse_matrix(n * slow.rows(), n * slow.rows(), entries);
}

/// `fast` covers the axes before `axis`, with `n_fast` functions; `slow` lies along x.
Quadrature product(const Quadrature& fast, int n_fast, const Quadrature& slow, int axis) {
  const Index fast_points = fast.values.rows();
  const Index fast_functions = fast.values.cols();
  const Index slow_points = slow.values.rows();
  const Index slow_functions = slow.values.cols();
  Quadrature result;
  result.values.resize(fast_points * slow_points, fast_functions * slow_functions);
  for (Index i = 0; i < result.values.cols(); ++i) {
    for (Index q = 0; q < result.values.rows(); ++q) {
      result.values(q, i) = fast.values(q % fast_points, i % fast_functions) *
                            slow.values(q / fast_points, i / fast_functions);
    }
  }
  for (Index b = 0; b < slow.n_cells(); ++b) {
    for (Index a = 0; a < fast.n_cells(); ++a) {
      for (Index j = b * slow_functions; j < (b + 1) * slow_functions; ++j) {
        for (Index i = a * fast_functions; i < (a + 1) * fast_functions; ++i) {
          result.functions.push_back(fast.functions[i] + n_fast * slow.functions[j]);
        }
      }
      for (Index r = b * slow_points; r < (b + 1) * slow_points; ++r) {
        for (Index q = a * fast_points; q < (a + 1) * fast_points; ++q) {
          result.weights.push_back(fast.weights[q] * slow.weights[r]);
          result.points.push_back(fast.points[q]);
          result.points.back()[axis] = slow.points[r][0];
        }
      }
    }
  }
  return result;
}

struct NodeWeight {
  int node;
  double weight;
};

/// Lagrange interpolation at xi.
std::vector<NodeWeight> weights_at(const LineMethod& line, double xi) {
  const auto n_intervals = static_cast<int>(line.mass.rows()) - 1;
  const int degree = std::min(line.degree, n_intervals);
  double at = xi * n_intervals;
  if (std::abs(at - std::round(at)) < 1e-10) {
    at = std::round(at);
  }
  const int interval = static_cast<int>(at);
  const int first =
      std::clamp(line.is_sliding ? interval - (degree - 1) / 2 : interval / degree * degree, 0,
                 n_intervals - degree);
  std::vector<NodeWeight> weights;
  for (int i = first; i <= first + degree; ++i) {
    double weight = 1;
    for (int j = first; j <= first + degree; ++j) {
      weight *= i == j ? 1 : (at - j) / (i - j);
    }
    if (weight != 0) {
      weights.push_back({i, weight});
    }
  }
  return weights;
}

/// The outward derivative at one end, in that end's row. An element's own slope is an order less
/// accurate than its values, so this is a one-sided difference across several cells' ends.
SparseMatrix end_derivative(const LineMethod& line, bool is_high) {
  const auto n_intervals = static_cast<int>(line.mass.rows()) - 1;
  const int per_cell = line.is_sliding ? 1 : line.degree;
  const int step = n_intervals >= 2 * per_cell * per_cell ? per_cell : 1;
  const int n_steps = std::min(2 * step, n_intervals);
  const int end = is_high ? n_intervals : 0;
  Entries entries;
  double binomial = 1;
  for (int k = 1; k <= n_steps; ++k) {
    binomial *= -(n_steps - k + 1.0) / k;
    const double weight = binomial / k * n_intervals / step;
    entries.emplace_back(end, is_high ? end - k * step : k * step, weight);
    entries.emplace_back(end, end, -weight);
  }
  return sparse_matrix(n_intervals + 1, n_intervals + 1, entries);
}

class ProductSpace : public Space {
public:
  ProductSpace(std::vector<LineMethod> axes, const BoundaryConditions& boundary)
      : axes_(std::move(axes)) {
    for (const LineMethod& line : axes_) {
      intervals_.push_back(static_cast<int>(line.mass.rows()) - 1);
    }
    nodes = grid_mesh(intervals_).nodes;
    interior = quadrature_with(0, axes_[0].quadrature);
    mass = matrix_with(0, axes_[0].mass);
    for (int a = 0; a < dimension(); ++a) {
      stiffness.push_back(matrix_with(a, axes_[a].stiffness));
    }
    for (const auto& conditions : boundary) {
      species.push_back(basis_of(conditions));
    }
  }

  SparseMatrix values_at(std::span<const Position> places) const override {
    Entries entries;
    for (int i = 0; i < std::ssize(places); ++i) {
      if (Position place = places[i]; move_into_box(place, dimension())) {
        for (const auto [node, weight] : node_weights(place)) {
          entries.emplace_back(node, i, weight);
        }
      }
    }
    return sparse_matrix(n_functions(), std::ssize(places), entries);
  }

  Mesh drawing_mesh() const override { return grid_mesh(intervals_); }

  Quadrature side_quadrature(int side) const override {
    const int axis = side / 2;
    const int end = side % 2;
    return quadrature_with(
        axis, {Matrix::Ones(1, 1), {end * intervals_[axis]}, {1.0}, {{1.0 * end, 0, 0}}});
  }

  SparseMatrix side_flux(int side) const override {
    return matrix_with(side / 2, end_derivative(axes_[side / 2], side % 2 == 1));
  }

private:
  int dimension() const { return static_cast<int>(axes_.size()); }

  /// The product of `line` along one axis and the mass matrices along the others.
  SparseMatrix matrix_with(int axis, const SparseMatrix& line) const {
    SparseMatrix result = axis == 0 ? line : axes_[0].mass;
    for (int a = 1; a < dimension(); ++a) {
      result = product(result, a == axis ? line : axes_[a].mass);
    }
    return result;
  }

  Quadrature quadrature_with(int axis, const Quadrature& line) const {
    Quadrature result = axis == 0 ? line : axes_[0].quadrature;
    int n_before = 1;
    for (int a = 1; a < dimension(); ++a) {
      n_before *= intervals_[a - 1] + 1;
      result = product(result, n_before, a == axis ? line : axes_[a].quadrature, a);
    }
    return result;
  }

  SpeciesBasis basis_of(const std::vector<BoundaryCondition>& conditions) const {
    SpeciesBasis basis;
    for (int node = 0; node < std::ssize(nodes); ++node) {
      const std::size_t n_fixed = basis.fixed.size();
      for (int side = 0; side < 2 * dimension(); ++side) {
        if (conditions[side].kind == BoundaryKind::value && nodes[node][side / 2] == side % 2) {
          basis.fixed.push_back({node, side, nodes[node]});
        }
      }
      if (basis.fixed.size() == n_fixed) {
        basis.free.push_back(node);
      }
    }
    return basis;
  }

  std::vector<NodeWeight> node_weights(const Position& place) const {
    std::vector<NodeWeight> weights{{0, 1}};
    int stride = 1;
    for (int a = 0; a < dimension(); ++a) {
      std::vector<NodeWeight> next;
      for (const NodeWeight& slow : weights_at(axes_[a], place[a])) {
        for (const NodeWeight& fast : weights) {
          next.push_back({fast.node + stride * slow.node, fast.weight * slow.weight});
        }
      }
      weights = std::move(next);
      stride *= intervals_[a] + 1;
    }
    return weights;
  }

  std::vector<LineMethod> axes_;
  std::vector<int> intervals_;
};

}  // namespace

void require_free_nodes(const SpaceRequest& request, const std::vector<std::int64_t>& cells,
                        int degree) {
  for (std::size_t s = 0; s < request.boundary.size(); ++s) {
    const std::vector<BoxAxis> axes = box_axes(request.lengths, request.boundary[s]);
    for (std::size_t a = 0; a < axes.size(); ++a) {
      if (axes[a].low_is_fixed && axes[a].high_is_fixed && cells[a] == 1 && degree == 1) {
        throw KeyError("discretization.cells",
                       fmt::format("With one cell along {}, the boundary fixes every value of {}. "
                                   "Use more cells.",
                                   "xyz"[a], request.names.species[s]));
      }
    }
  }
}

std::shared_ptr<const Space> product_space(std::vector<LineMethod> axes,
                                           const BoundaryConditions& boundary) {
  return std::make_shared<ProductSpace>(std::move(axes), boundary);
}

}  // namespace ramify
