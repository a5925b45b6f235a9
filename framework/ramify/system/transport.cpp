#include "ramify/system/transport.hpp"

#include <algorithm>

namespace ramify {

Transport::Transport(const Layout& layout, const Problem& problem) : layout_(&layout) {
  if (problem.domain.dimension() > 0) {
    for (const DiffusionTerm& term : problem.model->diffusion()) {
      couplings_.push_back(coupling_of(term, problem));
    }
  }
}

Entries Transport::entries_of(const DiffusionTerm& term, const SparseMatrix& matrix) const {
  const SpeciesBasis& basis = layout_->space().species[term.species];
  std::vector<bool> is_used(matrix.cols());
  for (const int function : basis.free) {
    is_used[function] = true;
  }
  for (const FixedCoefficient& fixed : basis.fixed) {
    is_used[fixed.function] = true;
  }
  const std::vector<int>& rows = layout_->unknowns(term.equation);
  const auto first = static_cast<int>(layout_->offset(term.equation));
  Entries entries;
  for_each_entry(matrix, [&](int i, int j, double value) {
    if (rows[i] >= 0 && is_used[j]) {
      entries.emplace_back(j, rows[i] - first, value);
    }
  });
  return entries;
}

Transport::Coupling Transport::coupling_of(const DiffusionTerm& term, const Problem& problem) {
  const Space& space = layout_->space();
  Coupling coupling{.term = term};
  std::vector<Entries> matrices;
  const auto add = [&](const SparseMatrix& matrix, double sign, int axis) {
    const Expression& length = layout_->length(axis);
    coupling.parts.push_back({factors_.add(sign * term.coefficient / (length * length)), {}});
    matrices.push_back(entries_of(term, matrix));
  };
  for (int axis = 0; axis < std::ssize(space.stiffness); ++axis) {
    add(space.stiffness[axis], -1, axis);
  }
  const auto& conditions = problem.boundary;
  for (int side = 0; side < std::ssize(conditions[term.species]); ++side) {
    if (conditions[term.species][side].kind == BoundaryKind::value &&
        conditions[term.equation][side].kind != BoundaryKind::value) {
      add(space.side_flux(side), 1, problem.domain.mesh ? 0 : side / 2);
    }
  }

  Entries all;
  for (const Entries& entries : matrices) {
    all.insert(all.end(), entries.begin(), entries.end());
  }
  coupling.pattern =
      sparse_matrix(space.n_functions(), std::ssize(space.species[term.equation].free), all);
  for (std::size_t i = 0; i < matrices.size(); ++i) {
    Vector& values = coupling.parts[i].values;
    values.setZero(coupling.pattern.nonZeros());
    for (const auto& entry : matrices[i]) {
      values[place_of(coupling.pattern, entry.row(), entry.col())] = entry.value();
    }
  }
  find_runs(coupling);
  return coupling;
}

void Transport::find_runs(Coupling& coupling) const {
  constexpr int longest = 512;  // stays in the cache
  const std::vector<int>& own = layout_->space().species[coupling.term.equation].free;
  const int* starts = coupling.pattern.outerIndexPtr();
  const int* functions = coupling.pattern.innerIndexPtr();
  const auto repeats = [&](int row) {
    const int n = starts[row] - starts[row - 1];
    bool result = own[row] == own[row - 1] + 1 && starts[row + 1] - starts[row] == n;
    for (int k = starts[row]; result && k < starts[row + 1]; ++k) {
      const auto is_same = [&](const Part& part) { return part.values[k] == part.values[k - n]; };
      result = functions[k] == functions[k - n] + 1 && std::ranges::all_of(coupling.parts, is_same);
    }
    return result;
  };
  const bool is_nodal = !layout_->space().nodes.empty();
  for (int row = 0; row < std::ssize(own); ++row) {
    if (!is_nodal || row == 0 || coupling.runs.back().n_rows == longest || !repeats(row)) {
      coupling.runs.push_back({row, 0});
    }
    ++coupling.runs.back().n_rows;
  }
}

Matrix Transport::diffusion(const Parameters& p) const {
  Matrix result = Matrix::Zero(layout_->n_species(), layout_->n_species());
  for (const Coupling& coupling : couplings_) {
    result(coupling.term.equation, coupling.term.species) += coupling.term.coefficient.evaluate(p);
  }
  return result;
}

std::vector<int> Transport::species() const {
  std::vector<int> result;
  result.reserve(couplings_.size());
  for (const Coupling& coupling : couplings_) {
    result.push_back(coupling.term.species);
  }
  return result;
}

void Transport::add_pattern(Entries& pattern) const {
  for (const Coupling& coupling : couplings_) {
    const std::vector<int>& columns = layout_->unknowns(coupling.term.species);
    const auto first = static_cast<int>(layout_->offset(coupling.term.equation));
    for_each_entry(coupling.pattern, [&](int function, int row, double) {
      if (columns[function] >= 0) {
        pattern.emplace_back(first + row, columns[function], 0);
      }
    });
  }
}

void Transport::find_places(const SparseMatrix& pattern) {
  n_entries_ = pattern.nonZeros();
  for (Coupling& coupling : couplings_) {
    const std::vector<int>& columns = layout_->unknowns(coupling.term.species);
    const auto first = static_cast<int>(layout_->offset(coupling.term.equation));
    coupling.places.reserve(coupling.pattern.nonZeros());
    for_each_entry(coupling.pattern, [&](int function, int row, double) {
      coupling.places.push_back(
          columns[function] >= 0 ? place_of(pattern, first + row, columns[function]) : -1);
    });
  }
}

void Transport::set_parameters(const ParameterSeries& p) const {
  const Series& factors = factors_.values(p);
  jacobians_.resize(std::max<std::size_t>(jacobians_.size(), p.n_orders));
  for (const Coupling& coupling : couplings_) {
    coupling.sums.resize(std::max<std::size_t>(coupling.sums.size(), p.n_orders));
    for (int k = 0; k < p.n_orders; ++k) {
      Sum& sum = coupling.sums[k];
      const std::span<const double> wanted(&factors[k][coupling.parts.front().factor],
                                           coupling.parts.size());
      if (std::ranges::equal(sum.factors, wanted)) {
        continue;
      }
      sum.factors.assign(wanted.begin(), wanted.end());
      jacobians_[k].resize(0);
      sum.is_zero = std::ranges::all_of(wanted, [](double factor) { return factor == 0; });
      if (!sum.is_zero) {
        sum.values.setZero(coupling.pattern.nonZeros());
        for (const Part& part : coupling.parts) {
          sum.values += factors[k][part.factor] * part.values;
        }
      }
    }
  }
}

void Transport::add_values(int order, const FieldTable& table, Index column, double* rates) const {
  const bool is_nodal = !layout_->space().nodes.empty();
  for (const Coupling& coupling : couplings_) {
    if (coupling.sums[order].is_zero) {
      continue;
    }
    const std::vector<int>& own = layout_->space().species[coupling.term.equation].free;
    const int* starts = coupling.pattern.outerIndexPtr();
    const int* functions = coupling.pattern.innerIndexPtr();
    const double* values = coupling.sums[order].values.data();
    const double* u = table.at(coupling.term.species, column);
    double* out = rates + layout_->offset(coupling.term.equation);
    // A nodal row sums to zero, so it may act on differences. These are exact, which keeps the
    // accuracy on fine grids and leaves a uniform state alone.
    for (const auto [row, n_rows] : coupling.runs) {
      if (n_rows == 1) {
        const double centre = is_nodal ? u[own[row]] : 0;
        double sum = 0;
        for (int k = starts[row]; k < starts[row + 1]; ++k) {
          sum += values[k] * (u[functions[k]] - centre);
        }
        out[row] += sum;
        continue;
      }
      using Stretch = Eigen::Map<const Vector>;
      for (int k = starts[row]; k < starts[row + 1]; ++k) {
        if (functions[k] != own[row]) {
          Eigen::Map<Vector>(out + row, n_rows) +=
              values[k] * (Stretch(u + functions[k], n_rows) - Stretch(u + own[row], n_rows));
        }
      }
    }
  }
}

const Vector& Transport::jacobian(int order) const {
  Vector& values = jacobians_[order];
  if (values.size() == 0) {
    values.setZero(n_entries_);
    for (const Coupling& coupling : couplings_) {
      const Sum& sum = coupling.sums[order];
      for (Index k = 0; !sum.is_zero && k < sum.values.size(); ++k) {
        if (coupling.places[k] >= 0) {
          values[coupling.places[k]] += sum.values[k];
        }
      }
    }
  }
  return values;
}

}  // namespace ramify
