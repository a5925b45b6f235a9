// A discretization: cell averages on an interval with zero flux at both ends.
#include <algorithm>
#include <ramify/space/discretization.hpp>
#include <ramify/space/space.hpp>
#include <ramify/space/sparse.hpp>
#include <ramify/support/error.hpp>

namespace {

using namespace ramify;

class Averages : public Space {
public:
  Averages(int n, std::size_t n_species) : n_(n) {
    Entries volumes;
    Entries fluxes;
    interior.values = Matrix::Ones(1, 1);
    for (int i = 0; i < n; ++i) {
      nodes.push_back({(i + 0.5) / n, 0, 0});
      interior.functions.push_back(i);
      interior.weights.push_back(1.0 / n);
      volumes.emplace_back(i, i, 1.0 / n);
    }
    for (int i = 1; i < n; ++i) {
      const double c = n;
      fluxes.insert(fluxes.end(), {{i, i, c}, {i - 1, i - 1, c}, {i, i - 1, -c}, {i - 1, i, -c}});
    }
    interior.points = nodes;
    species.assign(n_species, {interior.functions, {}});
    mass = sparse_matrix(n, n, volumes);
    stiffness.push_back(sparse_matrix(n, n, fluxes));
  }

  SparseMatrix values_at(std::span<const Position> places) const override {
    Entries ones;
    for (int k = 0; k < std::ssize(places); ++k) {
      ones.emplace_back(std::clamp(static_cast<int>(places[k][0] * n_), 0, n_ - 1), k, 1.0);
    }
    return sparse_matrix(n_, std::ssize(places), ones);
  }

  Mesh drawing_mesh() const override {
    Mesh mesh{1, nodes, {CellShape::line, {}}, {}};
    for (int i = 1; i < n_; ++i) {
      mesh.cells.nodes.insert(mesh.cells.nodes.end(), {i - 1, i});
    }
    return mesh;
  }

  // Only other conditions than zero flux need these.
  Quadrature side_quadrature(int /*side*/) const override { return {}; }
  SparseMatrix side_flux(int /*side*/) const override { return {}; }

private:
  int n_;
};

class FiniteVolume : public Discretization {
public:
  static Declaration declare() {
    return {"Finite volumes on an interval",
            {{"cells", OptionType::integer, 50, "The number of cells.", 2, 1e6}}};
  }

  explicit FiniteVolume(const Options& options) : n_cells_(options.at("cells").integer()) {}

  Resolution resolution(const SpaceRequest& request) const override {
    bool fits = request.domain.extents.size() == 1;
    for (const auto& sides : request.boundary) {
      for (const BoundaryCondition& condition : sides) {
        fits = fits && condition.kind == BoundaryKind::zero_flux;
      }
    }
    if (!fits) {
      throw KeyError("discretization.plugin",
                     "finite_volume needs an interval with zero flux. Use finite_element.");
    }
    const std::int64_t n = n_cells_ << request.refinement;
    return {"cells", {n}, 2, static_cast<double>(n), 3, 100.0 * n};
  }

  std::shared_ptr<const Space> build(const SpaceRequest& request) const override {
    return std::make_shared<Averages>(n_cells_ << request.refinement, request.boundary.size());
  }

private:
  std::int64_t n_cells_;
};

}  // namespace

RAMIFY_PLUGIN(FiniteVolume)
