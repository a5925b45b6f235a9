#include "ramify/system/integral.hpp"

#include <algorithm>
#include <limits>

namespace ramify {
namespace {

constexpr Index points_per_block = 1024;
constexpr Index most_products = 100'000;

double* room(std::vector<double>& storage, Index size) {
  if (std::ssize(storage) < size) {
    storage.resize(size);
  }
  return storage.data();
}

/// out = table * in, where `in` and `out` have n_columns.
void multiply(const Matrix& table, const double* in, Index n_columns, double* out) {
  Eigen::Map<Matrix>(out, table.rows(), n_columns).noalias() =
      table * Eigen::Map<const Matrix>(in, table.cols(), n_columns);
}

bool is_collocated(const Quadrature& quadrature, Index n_functions) {
  if (quadrature.values.size() != 1 || quadrature.values(0, 0) != 1 ||
      quadrature.n_cells() != n_functions) {
    return false;
  }
  int expected = 0;
  return std::ranges::all_of(quadrature.functions,
                             [&](int function) { return function == expected++; });
}

Matrix products_of(const Matrix& values) {
  const Index n = values.cols();
  if (n * n * values.rows() > most_products) {
    return {};
  }
  Matrix products(n * n, values.rows());
  for (Index point = 0; point < values.rows(); ++point) {
    for (Index pair = 0; pair < n * n; ++pair) {
      products(pair, point) = values(point, pair % n) * values(point, pair / n);
    }
  }
  return products;
}

}  // namespace

Integral::Integral(const Layout& layout, std::shared_ptr<const Quadrature> quadrature,
                   std::shared_ptr<const PointFunction> function, std::vector<int> equations,
                   std::span<const Expression> delays)
    : layout_(&layout),
      quadrature_(std::move(quadrature)),
      function_(std::move(function)),
      equations_(std::move(equations)),
      needs_coordinates_(function_->depends_on(Operation::coordinate)),
      is_collocated_(is_collocated(*quadrature_, layout.space().n_functions())),
      transposed_values_(quadrature_->values.transpose()),
      products_(products_of(quadrature_->values)) {
  const int n_species = layout.n_species();
  for (const Argument& argument : function_->arguments()) {
    const auto is_same = [&](const Expression& delay) { return delay.same_as(argument.delay); };
    const auto lag =
        argument.delay.is_zero() ? 0 : std::ranges::find_if(delays, is_same) - delays.begin();
    fields_.push_back(static_cast<int>(lag) * n_species + argument.species);
  }
  for (const JacobianEntry& entry : function_->jacobian_entries()) {
    const int field = fields_[entry.argument];
    entries_.push_back({equations_[entry.output], field % n_species, field / n_species});
  }
  find_overlaps();
}

void Integral::find_overlaps() {
  const Index n = quadrature_->values.cols();
  Entries pairs;
  pairs.reserve(quadrature_->n_cells() * n * n);
  for (Index cell = 0; cell < quadrature_->n_cells(); ++cell) {
    const std::span<const int> functions(&quadrature_->functions[cell * n], n);
    for (const int column : functions) {
      for (const int row : functions) {
        pairs.emplace_back(row, column, 0);
      }
    }
  }
  const Index n_functions = layout_->space().n_functions();
  overlaps_ = sparse_matrix(n_functions, n_functions, pairs);
  cell_places_.reserve(pairs.size());
  for (const auto& pair : pairs) {
    cell_places_.push_back(place_of(overlaps_, pair.row(), pair.col()));
  }
}

void Integral::add_pattern(std::vector<Entries>& patterns) const {
  for (const Entry& entry : entries_) {
    const std::vector<int>& rows = layout_->unknowns(entry.equation);
    const std::vector<int>& columns = layout_->unknowns(entry.species);
    for_each_entry(overlaps_, [&](int i, int j, double) {
      if (rows[i] >= 0 && columns[j] >= 0) {
        patterns[entry.lag].emplace_back(rows[i], columns[j], 0);
      }
    });
  }
}

void Integral::find_places(const std::vector<SparseMatrix>& patterns) {
  for (const Entry& entry : entries_) {
    const std::vector<int>& rows = layout_->unknowns(entry.equation);
    const std::vector<int>& columns = layout_->unknowns(entry.species);
    std::vector<int>& places = places_.emplace_back();
    places.reserve(overlaps_.nonZeros());
    for_each_entry(overlaps_, [&](int i, int j, double) {
      const bool is_free = rows[i] >= 0 && columns[j] >= 0;
      places.push_back(is_free ? place_of(patterns[entry.lag], rows[i], columns[j]) : -1);
    });
  }
}

template <class Visit>
void Integral::for_each_block(Index n_columns, Visit visit) const {
  // Several instants come together only where the cells are few.
  const Index n_cells = quadrature_->n_cells();
  const Index step =
      n_columns > 1 ? n_cells : std::max<Index>(1, points_per_block / quadrature_->values.rows());
  for (Index first = 0; first < n_cells; first += step) {
    visit(Block{first, std::min(step, n_cells - first), n_columns});
  }
}

void Integral::interpolate(const FieldTable& table, int field, const Block& block,
                           double* out) const {
  const Index n = quadrature_->values.cols();
  const std::span<const int> functions(&quadrature_->functions[block.first * n], block.n_cells * n);
  double* local = room(local_, std::ssize(functions) * block.n_columns);
  for (Index column = 0; column < block.n_columns; ++column) {
    const double* coefficients = table.at(field, column);
    for (const int function : functions) {
      *local++ = coefficients[function];
    }
  }
  multiply(quadrature_->values, local_.data(), block.n_cells * block.n_columns, out);
}

void Integral::prepare(std::span<const Fields> series, const Block& block,
                       std::size_t n_results) const {
  const Index per_cell = quadrature_->values.rows();
  const Index size = block.n_cells * per_cell * block.n_columns;
  scratch_.resize(std::max(scratch_.size(), series.size()));
  batches_.resize(series.size());
  columns_.resize(series.size());
  for (std::size_t k = 0; k < series.size(); ++k) {
    const Fields& fields = series[k];
    Scratch& scratch = scratch_[k];
    scratch.argument_columns.resize(fields_.size());
    double* values = room(scratch.arguments, is_collocated_ ? 0 : size * std::ssize(fields_));
    for (std::size_t a = 0; a < fields_.size(); ++a) {
      if (is_collocated_) {
        scratch.argument_columns[a] = fields.table.at(fields_[a], 0) + block.first;
      } else {
        interpolate(fields.table, fields_[a], block, values + a * size);
        scratch.argument_columns[a] = values + a * size;
      }
    }
    batches_[k] = {static_cast<std::size_t>(size),
                   scratch.argument_columns,
                   {},
                   fields.parameters,
                   fields.time};
    if (needs_coordinates_) {
      batches_[k].coordinates = fields.placement.coordinates(
          std::span(quadrature_->points).subspan(block.first * per_cell, block.n_cells * per_cell),
          static_cast<int>(block.n_columns), scratch.coordinates);
    }
    double* results = room(scratch.results, size * static_cast<Index>(n_results));
    scratch.result_columns.resize(n_results);
    for (std::size_t i = 0; i < n_results; ++i) {
      scratch.result_columns[i] = results + i * size;
    }
    columns_[k] = scratch.result_columns;
  }
}

void Integral::weigh(const Block& block, double* values) const {
  const Index per_cell = quadrature_->values.rows();
  const Index size = block.n_cells * per_cell;
  const Eigen::Map<const Eigen::ArrayXd> weights(&quadrature_->weights[block.first * per_cell],
                                                 size);
  for (Index column = 0; column < block.n_columns; ++column) {
    Eigen::Map<Eigen::ArrayXd>(values + column * size, size) *= weights;
  }
}

void Integral::integrate(const Block& block, double* values, FieldTable& sums, int equation) const {
  if (is_collocated_) {
    using Stretch = Eigen::Map<const Eigen::ArrayXd>;
    const Stretch weights(&quadrature_->weights[block.first], block.n_cells);
    for (Index column = 0; column < block.n_columns; ++column) {
      Eigen::Map<Eigen::ArrayXd>(sums.at(equation, column) + block.first, block.n_cells) +=
          weights * Stretch(values + column * block.n_cells, block.n_cells);
    }
    return;
  }
  weigh(block, values);
  const Index n = quadrature_->values.cols();
  const std::span<const int> functions(&quadrature_->functions[block.first * n], block.n_cells * n);
  double* local = room(local_, std::ssize(functions) * block.n_columns);
  multiply(transposed_values_, values, block.n_cells * block.n_columns, local);
  for (Index column = 0; column < block.n_columns; ++column) {
    double* sum = sums.at(equation, column);
    for (const int function : functions) {
      sum[function] += *local++;
    }
  }
}

void Integral::add_values(std::span<const Fields> series, std::span<FieldTable> sums) const {
  for_each_block(series[0].table.n_columns(), [&](const Block& block) {
    prepare(series, block, equations_.size());
    if (series.size() == 1) {
      function_->evaluate(batches_[0], columns_[0]);
    } else {
      function_->taylor(batches_, columns_);
    }
    for (std::size_t k = 0; k < series.size(); ++k) {
      for (std::size_t i = 0; i < equations_.size(); ++i) {
        integrate(block, columns_[k][i], sums[k], equations_[i]);
      }
    }
  });
}

void Integral::integrate_entry(const Block& block, double* values, const std::vector<int>& places,
                               const JacobianTarget& target) const {
  if (is_collocated_) {
    const double* weights = quadrature_->weights.data();
    for (Index column = 0; column < block.n_columns; ++column) {
      double* out = target.values + column * target.stride;
      for (Index i = block.first; i < block.first + block.n_cells; ++i, ++values) {
        if (places[i] >= 0) {
          out[places[i]] += weights[i] * *values;
        }
      }
    }
    return;
  }
  const Matrix& table = quadrature_->values;
  const Index n_pairs = table.cols() * table.cols();
  const Index n_local = block.n_cells * block.n_columns;
  weigh(block, values);
  double* local = room(local_, n_pairs * n_local);
  if (products_.size() == 0) {
    Eigen::Map<Matrix> scaled(room(scaled_, table.size()), table.rows(), table.cols());
    for (Index cell = 0; cell < n_local; ++cell) {
      scaled =
          Eigen::Map<const Vector>(values + cell * table.rows(), table.rows()).asDiagonal() * table;
      multiply(transposed_values_, scaled.data(), table.cols(), local + cell * n_pairs);
    }
  } else {
    multiply(products_, values, n_local, local);
  }

  const std::span<const int> overlaps(&cell_places_[block.first * n_pairs],
                                      block.n_cells * n_pairs);
  for (Index column = 0; column < block.n_columns; ++column) {
    double* out = target.values + column * target.stride;
    for (const int overlap : overlaps) {
      if (const int place = places[overlap]; place >= 0) {
        out[place] += *local;
      }
      ++local;
    }
  }
}

void Integral::widen(Range& range, const Block& block, const double* values,
                     const std::vector<int>& places) const {
  auto [least, most] = range;
  for (Index i = 0; i < block.n_cells * quadrature_->values.rows(); ++i) {
    // At a node whose value is fixed the rates have no effect, and may be undefined.
    if (!is_collocated_ || places[block.first + i] >= 0) {
      least = std::min(least, values[i]);
      most = std::max(most, values[i]);
    }
  }
  range = {least, most};
}

void Integral::add_jacobian(std::span<const Fields> series, std::span<const JacobianTarget> targets,
                            std::vector<Range>* ranges) const {
  if (ranges != nullptr) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    ranges->assign(entries_.size(), {infinity, -infinity});
  }
  if (entries_.empty()) {
    return;
  }
  for_each_block(series[0].table.n_columns(), [&](const Block& block) {
    prepare(series, block, entries_.size());
    if (series.size() == 1) {
      function_->jacobian(batches_[0], columns_[0]);
    } else {
      function_->jacobian_derivative(batches_[0], batches_[1], columns_[0]);
    }
    for (std::size_t e = 0; e < entries_.size(); ++e) {
      if (ranges != nullptr) {
        widen((*ranges)[e], block, columns_[0][e], places_[e]);
      }
      integrate_entry(block, columns_[0][e], places_[e], targets[entries_[e].lag]);
    }
  });
}

bool Integral::is_smooth(const Fields& fields) const {
  const auto matters = [&](Index cell) {
    return !is_collocated_ ||
           std::ranges::any_of(equations_, [&](int s) { return layout_->unknowns(s)[cell] >= 0; });
  };
  bool result = true;
  for_each_block(1, [&](const Block& block) {
    const Index end = block.first + block.n_cells;
    for (Index first = block.first, last = first; first < end && result; first = ++last) {
      while (last < end && matters(last)) {
        ++last;
      }
      if (last > first) {
        prepare({&fields, 1}, {first, last - first, 1}, 0);
        result = function_->is_smooth(batches_[0]);
      }
    }
  });
  return result;
}

}  // namespace ramify
