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
  Integrand integrand(problem.model->reaction(), equations, layout.n_species(), delays_);
  if (NodalReactions::suits(layout.space())) {
    nodal_.emplace(layout, std::move(integrand));
  } else {
    // The layout owns this quadrature.
    const std::shared_ptr<const Quadrature> borrowed(std::shared_ptr<void>(), &interior);
    cells_.emplace(layout, borrowed, std::move(integrand));
  }
  for (int side = 0; side < std::ssize(problem.domain.side_names()); ++side) {
    add_side(problem, side);
  }
  find_patterns();
  find_loads();

  // One dense table, or a few nodes, are better used by many instants at once.
  const Index least = interior.n_cells() == 1 ? 16 : 1;
  const Index n_points = std::ssize(interior.weights);
  columns_at_once_ =
      nodal_ && n_points > 32 ? 1 : std::max<Index>(least, points_per_block / n_points);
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
    sides_.emplace_back(*layout_,
                        std::make_shared<Quadrature>(layout_->space().side_quadrature(side)),
                        Integrand(compile(fluxes), equations, layout_->n_species(), delays_));
  }
}

template <class Visit>
void Assembly::for_each_term(Visit visit) {
  if (nodal_) {
    visit(*nodal_);
  } else {
    visit(*cells_);
  }
  std::ranges::for_each(sides_, visit);
}

void Assembly::find_patterns() {
  std::vector<Entries> entries(delays_.size());
  transport_.add_pattern(entries[0]);
  for_each_term([&](const auto& term) { term.add_pattern(entries); });
  for (const Entries& of_lag : entries) {
    patterns_.push_back(sparse_matrix(layout_->size(), layout_->size(), of_lag));
  }
  transport_.find_places(patterns_[0]);
  for_each_term([&](auto& term) { term.find_places(patterns_); });
}

void Assembly::find_loads() {
  const auto n_functions = static_cast<int>(layout_->space().n_functions());
  Reads reads(layout_->n_species() * delays_.size(), std::vector<bool>(n_functions));
  transport_.mark_reads(reads);
  for_each_term([&](const auto& term) { term.mark_reads(reads); });
  for (int field = 0; field < std::ssize(reads); ++field) {
    std::vector<bool>& is_read = reads[field];
    const auto n_read = std::ranges::count(is_read, true);
    if (n_read == 0) {
      continue;
    }
    Load& load = loads_.emplace_back(Load{field, {}});
    if (n_read > n_functions / 4) {
      continue;
    }
    // All fixed values are added to the table.
    for (const FixedCoefficient& fixed :
         layout_->space().species[field % layout_->n_species()].fixed) {
      is_read[fixed.function] = true;
    }
    for (int function = 0; function < n_functions; ++function) {
      if (is_read[function]) {
        load.functions.push_back(function);
      }
    }
  }
}

void Assembly::fill(const Load& load, std::span<const double> fixed, Fields& fields) const {
  const int lag = load.field / layout_->n_species();
  const int species = load.field % layout_->n_species();
  const std::vector<int>& unknowns = layout_->unknowns(species);
  for (Index j = 0; j < fields.table.n_columns(); ++j) {
    double* coefficients = fields.table.at(load.field, j);
    const double* state = fields.states.data == nullptr ? nullptr : fields.states.at(j, lag);
    if (!load.functions.empty()) {
      for (const int function : load.functions) {
        const int unknown = unknowns[function];
        coefficients[function] = unknown >= 0 && state != nullptr ? state[unknown] : 0;
      }
    } else if (state == nullptr) {
      std::fill_n(coefficients, unknowns.size(), 0.0);
    } else {
      layout_->expand(species, state, coefficients);
    }
    layout_->add_fixed(species, fixed, coefficients);
  }
}

std::span<const Fields> Assembly::load(const Arguments& arguments, Index first, Index n_columns) {
  const ParameterSeries p = arguments.parameter_series();
  const int n_species = layout_->n_species();
  const Index n_functions = layout_->space().n_functions();
  fields_.resize(std::max<std::size_t>(fields_.size(), p.n_orders));
  layout_->placements(p, placements_);
  for (int k = 0; k < p.n_orders; ++k) {
    fields_[k].states = arguments.states[k].from(first);
    fields_[k].table.resize(n_species * std::ssize(delays_), n_columns, n_functions);
    fields_[k].parameters = p[k];
    fields_[k].placement = placements_[k];
    fields_[k].time = k == 0 ? arguments.time : 0;
  }
  for (const Load& load : loads_) {
    const Expression& delay = delays_[load.field / n_species];
    const double time = depends_on_time_ ? arguments.time - delay.evaluate(p[0]) : 0;
    const Series& fixed = layout_->fixed_values(load.field % n_species, p, time);
    for (int k = 0; k < p.n_orders; ++k) {
      fill(load, fixed[k], fields_[k]);
    }
  }
  return {fields_.data(), arguments.states.size()};
}

/// Fixed values that move in time have their share of  M u',  which belongs on the right.
void Assembly::subtract_fixed_rates(const Arguments& arguments,
                                    const ColumnView<double>& rates) const {
  const Space& space = layout_->space();
  for (int s = 0; s < layout_->n_species(); ++s) {
    const std::vector<double> fixed =
        layout_->fixed_rates(s, arguments.parameters[0], arguments.time);
    if (fixed.empty()) {
      continue;
    }
    std::vector<double> coefficients(space.n_functions());
    layout_->add_fixed(s, fixed, coefficients.data());
    const std::vector<int>& rows = layout_->unknowns(s);
    for (Index column = 0; column < arguments.n_columns; ++column) {
      for_each_entry(space.mass, [&](int i, int j, double mass) {
        if (rows[i] >= 0) {
          rates.at(column)[rows[i]] -= mass * coefficients[j];
        }
      });
    }
  }
}

void Assembly::start_rates(std::span<const Fields> series) const {
  for (int k = 0; k < std::ssize(series); ++k) {
    if (rates_[k].data == nullptr) {
      continue;
    }
    for (Index j = 0; j < series[k].table.n_columns(); ++j) {
      std::fill_n(rates_[k].at(j), layout_->size(), 0.0);
    }
    for (int s = 0; s < layout_->n_species(); ++s) {
      transport_.add_values(k, series, s, 0, layout_->size(), rates_[k]);
    }
  }
}

void Assembly::rates(const Arguments& arguments, std::span<const ColumnView<double>> out) {
  const int n_orders = static_cast<int>(out.size());
  rates_.resize(n_orders);
  transport_.set_parameters(arguments.parameter_series());
  for (Index first = 0; first < arguments.n_columns; first += columns_at_once_) {
    const Index n_columns = std::min(columns_at_once_, arguments.n_columns - first);
    const std::span<const Fields> series = load(arguments, first, n_columns);
    for (int k = 0; k < n_orders; ++k) {
      rates_[k] = out[k].from(first);
    }
    if (nodal_) {
      nodal_->set_values(series, transport_, rates_);
    } else {
      start_rates(series);
      cells_->add_values(series, rates_);
    }
    for (const Integral& side : sides_) {
      side.add_values(series, rates_);
    }
  }
  if (depends_on_time_ && out[0].data != nullptr) {
    subtract_fixed_rates(arguments, out[0]);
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

std::span<Integrand::Range> Assembly::new_ranges(const Integrand& integrand,
                                                 const ReactionBounds* bounds) {
  ranges_.assign(bounds == nullptr ? 0 : integrand.entries().size(), {});
  return ranges_;
}

void Assembly::add_bounds(const Integrand& integrand, ReactionBounds* bounds) const {
  for (std::size_t e = 0; e < ranges_.size(); ++e) {
    const auto [equation, species, lag] = integrand.entries()[e];
    const auto [least, most] = ranges_[e];
    if (least > most) {
      continue;
    }
    const bool is_self = equation == species && lag == 0;
    const double magnitude = std::max(-least, most);
    if (&integrand == &reactions()) {
      bounds->magnitudes[lag](equation, species) += magnitude;
      bounds->variations[lag](equation, species) += 0.5 * (most - least);
      bounds->self_growth[equation] += is_self ? most : 0;
    } else if (magnitude > 0) {
      bounds->transport_only_damps = bounds->transport_only_damps && is_self && most <= 0;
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
  for (const Integral& side : sides_) {
    side.add_jacobian(series, targets);
  }
  parts[0].prune(0.0);
  return parts[0];
}

void Assembly::start_jacobians(std::span<const Fields> series) const {
  for (Index j = 0; j < series[0].table.n_columns(); ++j) {
    transport_.set_jacobian(static_cast<int>(series.size()) - 1, 0, layout_->size(),
                            targets_[0].at(j));
    for (std::size_t k = 1; k < targets_.size(); ++k) {
      std::fill_n(targets_[k].at(j), patterns_[k].nonZeros(), 0.0);
    }
  }
}

void Assembly::jacobians(const Arguments& arguments, std::span<const JacobianTarget> targets,
                         ReactionBounds* bounds) {
  transport_.set_parameters(arguments.parameter_series());
  if (bounds != nullptr) {
    start_bounds(arguments.parameters[0], *bounds);
  }
  for (Index first = 0; first < arguments.n_columns; first += columns_at_once_) {
    const Index n_columns = std::min(columns_at_once_, arguments.n_columns - first);
    const std::span<const Fields> series = load(arguments, first, n_columns);
    targets_.assign(targets.begin(), targets.end());
    for (JacobianTarget& target : targets_) {
      target = target.from(first);
    }
    if (nodal_) {
      nodal_->set_jacobians(series, transport_, targets_, new_ranges(reactions(), bounds));
    } else {
      start_jacobians(series);
      cells_->add_jacobian(series, targets_, new_ranges(reactions(), bounds));
    }
    add_bounds(reactions(), bounds);
    for (const Integral& side : sides_) {
      side.add_jacobian(series, targets_, new_ranges(side.integrand(), bounds));
      add_bounds(side.integrand(), bounds);
    }
    if (bounds != nullptr && bounds->transport_only_damps && !sides_.empty()) {
      bounds->leak = leak(series);
    }
  }
}

bool Assembly::is_smooth(const Arguments& arguments) {
  const Fields& fields = load(arguments, 0, 1).front();
  bool result = true;
  for_each_term([&](const auto& term) { result = result && term.is_smooth(fields); });
  return result;
}

}  // namespace ramify
