#include "ramify/system/assembly.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ramify {

Assembly::Assembly(const Problem& problem, const Layout& layout, std::vector<Expression> delays)
    : layout_(&layout),
      delays_(std::move(delays)),
      transport_(layout, problem),
      depends_on_time_(problem.depends_on_time()) {
  const Quadrature& interior = layout.space().interior;
  std::vector<int> equations(layout.n_species());
  std::iota(equations.begin(), equations.end(), 0);
  // The layout owns this quadrature.
  const std::shared_ptr<const Quadrature> borrowed(std::shared_ptr<void>(), &interior);
  integrals_.emplace_back(layout, borrowed, problem.model->reaction(), equations, delays_);
  for (int side = 0; side < std::ssize(problem.domain.side_names()); ++side) {
    add_side(problem, side);
  }
  find_patterns();

  used_fields_ = transport_.species();
  for (const Integral& integral : integrals_) {
    used_fields_.insert(used_fields_.end(), integral.fields().begin(), integral.fields().end());
  }
  std::ranges::sort(used_fields_);
  used_fields_.erase(std::unique(used_fields_.begin(), used_fields_.end()), used_fields_.end());

  // One dense table is better used by many instants at once.
  const Index least = interior.n_cells() == 1 ? 16 : 1;
  columns_at_once_ = std::max<Index>(least, 2048 / std::ssize(interior.weights));
}

/// Adds the integral over a side of  sum_r D_sr g_r,  where g_r is the outward derivative of u_r.
void Assembly::add_side(const Problem& problem, int side) {
  const Expression& length = layout_->length(problem.domain.mesh ? 0 : side / 2);
  const std::vector<DiffusionTerm> terms = problem.model->diffusion();
  std::vector<Expression> fluxes;
  std::vector<int> equations;
  for (int s = 0; s < layout_->n_species(); ++s) {
    std::optional<Expression> flux;
    for (const DiffusionTerm& term : terms) {
      const auto& [kind, derivative] = problem.boundary[term.species][side];
      if (term.equation == s && kind == BoundaryKind::derivative && !derivative.is_zero()) {
        const Expression part = term.coefficient / length * derivative;
        flux = flux ? *flux + part : part;
      }
    }
    if (flux && problem.boundary[s][side].kind != BoundaryKind::value) {
      fluxes.push_back(*flux);
      equations.push_back(s);
    }
  }
  if (!fluxes.empty()) {
    integrals_.emplace_back(*layout_,
                            std::make_shared<Quadrature>(layout_->space().side_quadrature(side)),
                            compile(fluxes), equations, delays_);
  }
}

void Assembly::find_patterns() {
  std::vector<Entries> entries(delays_.size());
  transport_.add_pattern(entries[0]);
  for (const Integral& integral : integrals_) {
    integral.add_pattern(entries);
  }
  for (const Entries& of_lag : entries) {
    patterns_.push_back(sparse_matrix(layout_->size(), layout_->size(), of_lag));
  }
  transport_.find_places(patterns_[0]);
  for (Integral& integral : integrals_) {
    integral.find_places(patterns_);
  }
}

std::span<const Fields> Assembly::load(const Arguments& arguments, Index first, Index n_columns) {
  const ParameterSeries p = arguments.parameter_series();
  const int n_species = layout_->n_species();
  const Index n_functions = layout_->space().n_functions();
  fields_.resize(std::max<std::size_t>(fields_.size(), p.n_orders));
  layout_->placements(p, placements_);
  for (int k = 0; k < p.n_orders; ++k) {
    fields_[k].table.resize(n_species * std::ssize(delays_), n_columns, n_functions);
    fields_[k].parameters = p[k];
    fields_[k].placement = placements_[k];
    fields_[k].time = k == 0 ? arguments.time : 0;
  }
  for (const int field : used_fields_) {
    const int lag = field / n_species;
    const int species = field % n_species;
    const double time = depends_on_time_ ? arguments.time - delays_[lag].evaluate(p[0]) : 0;
    const Series& fixed = layout_->fixed_values(species, p, time);
    for (int k = 0; k < p.n_orders; ++k) {
      for (Index j = 0; j < n_columns; ++j) {
        double* coefficients = fields_[k].table.at(field, j);
        if (arguments.states[k].data == nullptr) {
          std::fill_n(coefficients, n_functions, 0.0);
        } else {
          layout_->expand(species, arguments.states[k].at(first + j, lag), coefficients);
        }
        layout_->add_fixed(species, fixed[k], coefficients);
      }
    }
  }
  return {fields_.data(), arguments.states.size()};
}

/// Fixed values that move in time have their share of  M u',  which belongs on the right.
void Assembly::subtract_fixed_rates(const Arguments& arguments, FieldTable& sums) const {
  const Space& space = layout_->space();
  for (int s = 0; s < layout_->n_species(); ++s) {
    const std::vector<double> rates =
        layout_->fixed_rates(s, arguments.parameters[0], arguments.time);
    if (rates.empty()) {
      continue;
    }
    std::vector<double> coefficients(space.n_functions());
    layout_->add_fixed(s, rates, coefficients.data());
    for (Index column = 0; column < sums.n_columns(); ++column) {
      double* sum = sums.at(s, column);
      for_each_entry(space.mass,
                     [&](int i, int j, double mass) { sum[i] -= mass * coefficients[j]; });
    }
  }
}

void Assembly::rates(const Arguments& arguments, std::span<const ColumnView<double>> out) {
  const int n_orders = static_cast<int>(out.size());
  sums_.resize(std::max(sums_.size(), out.size()));
  transport_.set_parameters(arguments.parameter_series());
  for (Index first = 0; first < arguments.n_columns; first += columns_at_once_) {
    const Index n_columns = std::min(columns_at_once_, arguments.n_columns - first);
    const std::span<const Fields> series = load(arguments, first, n_columns);
    for (int k = 0; k < n_orders; ++k) {
      sums_[k].resize(layout_->n_species(), n_columns, layout_->space().n_functions());
      sums_[k].set_zero();
    }
    for (const Integral& integral : integrals_) {
      integral.add_values(series, sums_);
    }
    if (depends_on_time_) {
      subtract_fixed_rates(arguments, sums_[0]);
    }
    for (int k = 0; k < n_orders; ++k) {
      for (Index j = 0; out[k].data != nullptr && j < n_columns; ++j) {
        for (int s = 0; s < layout_->n_species(); ++s) {
          layout_->select(s, sums_[k].at(s, j), out[k].at(first + j));
        }
        for (int order = 0; order <= k; ++order) {
          transport_.add_values(order, series[k - order].table, j, out[k].at(first + j));
        }
      }
    }
  }
}

void Assembly::start_bounds(const Parameters& p, ReactionBounds& bounds) const {
  const int n = layout_->n_species();
  bounds.magnitudes.assign(delays_.size(), Matrix::Zero(n, n));
  bounds.variations = bounds.magnitudes;
  bounds.self_growth.setZero(n);
  bounds.diffusion = transport_.diffusion(p);
  bounds.transport_only_damps = true;
  for (int s = 0; s < n; ++s) {
    for (int r = 0; r < n; ++r) {
      if (s == r ? bounds.diffusion(s, r) < 0 : bounds.diffusion(s, r) != 0) {
        bounds.transport_only_damps = false;
      }
    }
  }
}

void Assembly::add_bounds(const Integral& integral, ReactionBounds& bounds) const {
  for (std::size_t e = 0; e < ranges_.size(); ++e) {
    const auto [equation, species, lag] = integral.entries()[e];
    const auto [least, most] = ranges_[e];
    if (least > most) {
      continue;
    }
    const bool is_self = equation == species && lag == 0;
    const double magnitude = std::max(-least, most);
    if (&integral == &reactions()) {
      bounds.magnitudes[lag](equation, species) += magnitude;
      bounds.variations[lag](equation, species) += 0.5 * (most - least);
      bounds.self_growth[equation] += is_self ? most : 0;
    } else if (magnitude > 0) {
      bounds.transport_only_damps = bounds.transport_only_damps && is_self && most <= 0;
    }
  }
}

SparseMatrix Assembly::leak(std::span<const Fields> series) const {
  std::vector<SparseMatrix> parts = patterns_;
  std::vector<JacobianTarget> targets;
  for (SparseMatrix& part : parts) {
    part.coeffs().setZero();
    targets.push_back({part.valuePtr(), 0});
  }
  for (const Integral& integral : integrals_) {
    if (&integral != &reactions()) {
      integral.add_jacobian(series, targets, nullptr);
    }
  }
  parts[0].prune(0.0);
  return parts[0];
}

void Assembly::jacobians(const Arguments& arguments, std::span<const JacobianTarget> targets,
                         ReactionBounds* bounds) {
  const ParameterSeries p = arguments.parameter_series();
  transport_.set_parameters(p);
  if (bounds != nullptr) {
    start_bounds(arguments.parameters[0], *bounds);
  }
  for (Index first = 0; first < arguments.n_columns; first += columns_at_once_) {
    const Index n_columns = std::min(columns_at_once_, arguments.n_columns - first);
    const std::span<const Fields> series = load(arguments, first, n_columns);
    targets_.assign(targets.begin(), targets.end());
    for (std::size_t k = 0; k < targets_.size(); ++k) {
      targets_[k].values += first * targets_[k].stride;
      const Index n = patterns_[k].nonZeros();
      for (Index j = 0; j < n_columns; ++j) {
        if (k == 0) {
          std::copy_n(transport_.jacobian(p.n_orders - 1).data(), n, targets_[k].values + j * n);
        } else {
          std::fill_n(targets_[k].values + j * n, n, 0.0);
        }
      }
    }
    for (const Integral& integral : integrals_) {
      integral.add_jacobian(series, targets_, bounds != nullptr ? &ranges_ : nullptr);
      if (bounds != nullptr) {
        add_bounds(integral, *bounds);
      }
    }
    if (bounds != nullptr && bounds->transport_only_damps && integrals_.size() > 1) {
      bounds->leak = leak(series);
    }
  }
}

bool Assembly::is_smooth(const Arguments& arguments) {
  const Fields& fields = load(arguments, 0, 1).front();
  return std::ranges::all_of(integrals_,
                             [&](const Integral& integral) { return integral.is_smooth(fields); });
}

}  // namespace ramify
