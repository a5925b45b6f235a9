#include "variation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ramify/algebra/gmres.hpp"
#include "ramify/support/error.hpp"
#include "ramify/support/interrupt.hpp"
#include "ramify/support/profile.hpp"

namespace ramify::periodic {
namespace {

/// Calls visit(row, column, place among the stored entries).
template <class Visit>
void for_each_entry(const SparseMatrix& pattern, Visit visit) {
  const int* starts = pattern.outerIndexPtr();
  const int* rows = pattern.innerIndexPtr();
  for (Index column = 0; column < pattern.cols(); ++column) {
    for (int place = starts[column]; place < starts[column + 1]; ++place) {
      visit(rows[place], column, place);
    }
  }
}

void add_product(double factor, const SparseMatrix& pattern, const double* values, const double* v,
                 double* out) {
  const int* starts = pattern.outerIndexPtr();
  const int* rows = pattern.innerIndexPtr();
  for (Index column = 0; column < pattern.cols(); ++column) {
    const double weight = factor * v[column];
    for (int place = starts[column]; place < starts[column + 1]; ++place) {
      out[rows[place]] += values[place] * weight;
    }
  }
}

/// The spectral radius of a matrix without negative entries, roughly.
double perron_root(const Matrix& matrix) {
  Vector v = Vector::Ones(matrix.rows());
  Vector image(matrix.rows());
  double product = 1;
  for (int power = 0; power < 6; ++power) {
    combine_columns(v.data(), v.size(), matrix.data(), v.size(), image.data());
    const double norm = image.maxCoeff();
    if (norm == 0) {
      return 0;
    }
    v = image / norm;
    product *= power < 4 ? 1 : norm;
  }
  return std::sqrt(product);
}

/// For each species, the shape in space of its largest excursion, of norm 1 under the mass matrix.
Vector oscillation_shapes(const System& system, const Cycle& cycle) {
  if (system.problem().domain.dimension() == 0) {
    return Vector::Ones(system.size());
  }
  const Matrix excursions = cycle.points().colwise() - cycle.mean();
  const Matrix sizes = species_sizes(system, excursions);
  Vector shapes = Vector::Zero(system.size());
  for (int s = 0; s < system.n_species(); ++s) {
    const Index first = system.offset(s);
    const Index count = system.offset(s + 1) - first;
    Index point = 0;
    // A species at rest has only rounding errors, whose shape means nothing.
    if (sizes.row(s).maxCoeff(&point) > 1e-9 * system.species_norms(cycle.nodes.col(0))[s]) {
      const Vector shape = excursions.col(point) / sizes(s, point);
      const Vector weighted = system.mass() * shape;
      shapes.segment(first, count) =
          shape.segment(first, count) /
          std::sqrt(shape.segment(first, count).dot(weighted.segment(first, count)));
    }
  }
  return shapes;
}

}  // namespace

LaggedOrbit::LaggedOrbit(const Cycle& cycle, std::vector<double> lag_shifts)
    : shifts(std::move(lag_shifts)) {
  const Index n = cycle.nodes.rows();
  const auto n_lags = static_cast<Index>(shifts.size());
  const Vector phases = cycle.mesh.phases();
  states.resize(n * n_lags, phases.size());
  states.topRows(n) = cycle.points();
  stencils.reserve(phases.size() * (n_lags - 1));
  for (Index point = 0; point < phases.size(); ++point) {
    for (Index lag = 1; lag < n_lags; ++lag) {
      stencils.push_back(cycle.mesh.stencil(phases[point] - shifts[lag]));
      cycle.value(stencils.back(), &states(lag * n, point));
    }
  }
}

Variation::Variation(const System& system, const Vector& species_scales)
    : system_(system),
      n_(system.size()),
      n_lags_(system.n_lags()),
      is_direct_(n_ <= (system.problem().domain.dimension() == 0 ? 48 : 16)),
      preconditioner_(system),
      scratch_(n_) {
  for (int lag = 0; lag < n_lags_; ++lag) {
    patterns_.push_back(&system.jacobian_pattern(lag));
  }
  for (Index unknown = 0; unknown < n_; ++unknown) {
    if (std::any_of(patterns_.begin() + 1, patterns_.end(), [&](const SparseMatrix* pattern) {
          return pattern->outerIndexPtr()[unknown + 1] > pattern->outerIndexPtr()[unknown];
        })) {
      delayed_unknowns_.push_back(unknown);
    }
  }
  set_scales(species_scales);
}

void Variation::set_scales(const Vector& species_scales) {
  scales_ = per_unknown(system_, species_scales);
  entry_scales_.resize(n_lags_);
  for (int lag = 0; lag < n_lags_; ++lag) {
    entry_scales_[lag].resize(patterns_[lag]->nonZeros());
    for_each_entry(*patterns_[lag], [&](Index row, Index column, int place) {
      entry_scales_[lag][place] = scales_[column] / scales_[row];
    });
  }
  renew_preconditioner();
}

void Variation::linearize(const Orbit& orbit, const LaggedOrbit& lagged) {
  const ProfileScope scope("orbits: linearization");
  mesh_ = orbit.cycle.mesh;
  derivative_ = mesh_.scheme().derivative.transpose();
  stencils_ = lagged.stencils;
  jacobians_.resize(n_lags_);
  system_.jacobians(lagged.states, orbit.parameters, jacobians_);
  scale_jacobians(orbit.period);
  if (!is_direct_) {
    preconditioner_.update(mesh_, orbit.period, jacobians_, lagged.shifts);
    return;
  }
  blocks_.resize(mesh_.n_intervals());
  Matrix block(block_size(), block_size());
  for (int j = 0; j < mesh_.n_intervals(); ++j) {
    factor_interval(j, block);
  }
}

void Variation::scale_jacobians(double period) {
  for (int lag = 0; lag < n_lags_; ++lag) {
    for (Index point = 0; point < mesh_.n_points(); ++point) {
      const double duration = period * mesh_.width(static_cast<int>(point / mesh_.degree));
      jacobians_[lag].col(point).array() *= duration * entry_scales_[lag].array();
    }
    if (!std::isfinite(jacobians_[lag].sum())) {
      throw ComputationError("the rates have no finite derivative somewhere on the orbit");
    }
  }
}

void Variation::factor_interval(int interval, Matrix& block) {
  const int m = mesh_.degree;
  const double* mass = system_.mass().valuePtr();
  block.setZero();
  for_each_entry(system_.mass(), [&](Index row, Index column, int place) {
    for (int q = 0; q < m; ++q) {
      for (int i = 0; i < m; ++i) {
        block(i * n_ + row, q * n_ + column) = derivative_(q + 1, i + 1) * mass[place];
      }
    }
  });
  for (int i = 0; i < m; ++i) {
    const Index point = interval * m + i;
    const auto subtract = [&](int lag, int q, double weight) {
      for_each_entry(*patterns_[lag], [&](Index row, Index column, int place) {
        block(i * n_ + row, q * n_ + column) -= weight * jacobians_[lag](place, point);
      });
    };
    subtract(0, i, 1);
    for (int lag = 1; lag < n_lags_; ++lag) {
      const Stencil& past = stencil(point, lag);
      for (int q = 0; past.first == interval * m && q < m; ++q) {
        subtract(lag, q, past.weights[q + 1]);
      }
    }
  }
  blocks_[interval].factor(block);
}

Index Variation::origin(int interval) const {
  const Index start = interval * mesh_.degree;
  Index node = start;
  for (int lag = 1; lag < n_lags_; ++lag) {
    node = std::min(node, stencil(start, lag).first);
  }
  return (node - 1) * n_;
}

std::vector<Index> Variation::inputs(int interval) const {
  const Index present = interval * block_size() - n_;
  std::vector<Index> entries;
  for (Index node = origin(interval); node < present; node += n_) {
    for (const Index unknown : delayed_unknowns_) {
      entries.push_back(node + unknown);
    }
  }
  for (Index unknown = 0; unknown < n_; ++unknown) {
    entries.push_back(present + unknown);
  }
  return entries;
}

void Variation::add_rate(Index point, int lag, const double* v, double* out) const {
  add_product(1, *patterns_[lag], jacobians_[lag].col(point).data(), v, out);
}

void Variation::subtract_product(int interval, const double* nodes, Index from, Index to,
                                 double* out) const {
  const int m = mesh_.degree;
  const Index start = interval * m;
  // Sets scratch_ to the part of a stencil that lies in the range, unless there is none.
  const auto interpolate = [&](Index first, const double* weights) {
    const Index low = std::max(first, from);
    const Index count = std::min(first + m + 1, to) - low;
    if (count > 0) {
      combine_columns(weights + (low - first), count, nodes + (low - from) * n_, n_,
                      scratch_.data());
    }
    return count > 0;
  };
  const SparseMatrix& mass = system_.mass();
  for (int i = 1; i <= m; ++i, out += n_) {
    const Index node = start + i;
    if (interpolate(start, derivative_.col(i).data())) {
      add_product(-1, mass, mass.valuePtr(), scratch_.data(), out);
    }
    if (node >= from && node < to) {
      add_rate(node - 1, 0, nodes + (node - from) * n_, out);
    }
    for (int lag = 1; lag < n_lags_; ++lag) {
      const Stencil& past = stencil(node - 1, lag);
      if (interpolate(past.first, past.weights.data())) {
        add_rate(node - 1, lag, scratch_.data(), out);
      }
    }
  }
}

void Variation::advance(int interval, Eigen::Ref<Matrix> trajectories, Index first_entry,
                        double tolerance) const {
  auto own = trajectories.middleRows(interval * block_size() - first_entry, block_size());
  for (Index column = 0; column < trajectories.cols(); ++column) {
    subtract_product(interval, trajectories.col(column).data(), first_entry / n_ + 1,
                     interval * mesh_.degree + 1, own.col(column).data());
    if (!is_direct_) {
      solve_iteratively(interval, own.col(column), tolerance);
    }
  }
  if (is_direct_) {
    blocks_[interval].solve(own);
  }
}

void Variation::solve_iteratively(int interval, Eigen::Ref<Vector> rhs, double tolerance) const {
  constexpr int most_iterations = 60;
  preconditioner_.apply(interval, rhs.data());
  if (tolerance >= roughly) {
    return;
  }
  const Index first = interval * mesh_.degree + 1;
  const auto product = [&](const Vector& v) {
    Vector image = Vector::Zero(v.size());
    subtract_product(interval, v.data(), first, first + mesh_.degree, image.data());
    preconditioner_.apply(interval, image.data());
    image = -image;
    return image;
  };
  const auto result = gmres<double>(product, rhs, tolerance, most_iterations);
  if (!(result.relative_residual <= 10 * tolerance)) {
    throw ComputationError("the variational equation could not be solved along the orbit");
  }
  rhs = result.solution;
}

void Variation::sweep(Vector& trajectory, double tolerance) const {
  const ProfileScope scope("orbits: sweeps");
  const Index first_entry = origin(0);
  for (int j = 0; j < mesh_.n_intervals(); ++j) {
    throw_if_interrupted();
    advance(j, trajectory, first_entry, tolerance);
  }
}

std::vector<Segment> Variation::condense(const Matrix& forcings, double most_growth) const {
  const ProfileScope scope("orbits: condensation");
  std::vector<Segment> segments;
  Matrix response;
  for (int j = 0; j < mesh_.n_intervals();) {
    Segment segment{j, j, inputs(j), origin(j), {}};
    const auto n_inputs = static_cast<Index>(segment.inputs.size());
    if (response.rows() < size() - segment.origin ||
        response.cols() != n_inputs + forcings.cols()) {
      response.resize(size() - segment.origin, n_inputs + forcings.cols());
    }
    response.topRows(j * block_size() - segment.origin).setZero();
    for (Index input = 0; input < n_inputs; ++input) {
      response(segment.inputs[input] - segment.origin, input) = 1;
    }
    for (double growth = 0; j < mesh_.n_intervals() && growth <= most_growth; ++j) {
      auto own = response.middleRows(j * block_size() - segment.origin, block_size());
      own.leftCols(n_inputs).setZero();
      own.rightCols(forcings.cols()) = forcings.middleRows(j * block_size(), block_size());
      advance(j, response, segment.origin, 0);
      growth = own.leftCols(n_inputs).cwiseAbs().maxCoeff();
    }
    segment.end = j;
    segment.response = response.topRows(j * block_size() - segment.origin);
    segments.push_back(std::move(segment));
  }
  return segments;
}

std::vector<LocalRates> Variation::local_rates(const Cycle& cycle) const {
  const int m = mesh_.degree;
  const int n_species = system_.n_species();
  const Vector shapes = oscillation_shapes(system_, cycle);
  const Eigen::VectorXi species =
      per_unknown(system_, Vector::LinSpaced(n_species, 0, n_species - 1)).cast<int>();
  std::vector<LocalRates> rates(mesh_.n_intervals());
  Matrix part(n_species, n_species);
  Matrix present(n_species, n_species);
  Matrix magnitudes(n_species, n_species);
  Vector mean;
  for (int j = 0; j < mesh_.n_intervals(); ++j) {
    present.setZero();
    magnitudes.setZero();
    for (int lag = 0; lag < n_lags_; ++lag) {
      mean.resize(jacobians_[lag].rows());
      combine_columns(&mesh_.scheme().quadrature[1], m, jacobians_[lag].col(j * m).data(),
                      mean.size(), mean.data());
      part.setZero();
      for_each_entry(*patterns_[lag], [&](Index row, Index column, int place) {
        part(species[row], species[column]) += shapes[row] * mean[place] * shapes[column];
      });
      magnitudes += part.cwiseAbs();
      if (lag == 0 || stencil(j * m, lag).first == j * m) {
        present += part;
      }
    }
    rates[j].size = perron_root(magnitudes);
    if (rates[j].size > resolved_rate) {
      rates[j].growth = std::max(0.0, eigenvalues(present).real().maxCoeff());
    }
  }
  return rates;
}

double Variation::integrated_trace() const {
  const Basis& quadrature = mesh_.scheme().quadrature;
  double integral = 0;
  for_each_entry(*patterns_[0], [&](Index row, Index column, int place) {
    for (Index point = 0; row == column && point < mesh_.n_points(); ++point) {
      integral += quadrature[point % mesh_.degree + 1] * jacobians_[0](place, point);
    }
  });
  return integral;
}

}  // namespace ramify::periodic
