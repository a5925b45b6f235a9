#include "figures/sweep_grid.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "page/words.hpp"

namespace ramify::outputs {
namespace {

bool is_evenly_spaced(const std::vector<double>& numbers, bool in_logarithms) {
  if (numbers.size() < 2 ||
      (in_logarithms && (numbers[0] <= 0 || numbers.back() < 20 * numbers[0]))) {
    return false;
  }
  const auto at = [&](std::size_t i) { return in_logarithms ? std::log(numbers[i]) : numbers[i]; };
  const double step = (at(numbers.size() - 1) - at(0)) / static_cast<double>(numbers.size() - 1);
  for (std::size_t i = 1; i < numbers.size(); ++i) {
    if (std::abs(at(i) - at(0) - static_cast<double>(i) * step) > 0.01 * step) {
      return false;
    }
  }
  return true;
}

GridAxis axis_of(const Results& results, const std::string& key) {
  GridAxis axis{key, {}, {}, {}};
  const auto value_of = [&](const Record& run) { return number(run.find(key)); };
  if (std::ranges::all_of(results.runs,
                          [&](const Record& run) { return std::isfinite(value_of(run)); })) {
    std::ranges::transform(results.runs, std::back_inserter(axis.numbers), value_of);
    std::ranges::sort(axis.numbers);
    axis.numbers.erase(std::unique(axis.numbers.begin(), axis.numbers.end()), axis.numbers.end());
    for (const double value : axis.numbers) {
      axis.texts.push_back(pretty(value, 5));
    }
    for (const Record& run : results.runs) {
      axis.index_of_run.push_back(static_cast<int>(
          std::ranges::lower_bound(axis.numbers, value_of(run)) - axis.numbers.begin()));
    }
    return axis;
  }
  std::map<std::string, int> indices;
  for (const Record& run : results.runs) {
    const auto [entry, is_new] =
        indices.emplace(value_text(run.at(key)), static_cast<int>(indices.size()));
    if (is_new) {
      axis.texts.push_back(literal(shortened(entry->first, 20)));
    }
    axis.index_of_run.push_back(entry->second);
  }
  return axis;
}

}  // namespace

Axis GridAxis::curve_axis() const {
  if (numbers.empty()) {
    return {.label = label(), .categories = texts};
  }
  // Values that crowd at the low end were meant for a logarithmic axis.
  const bool is_wide = numbers[0] > 0 && numbers.back() >= 20 * numbers[0] &&
                       numbers[(numbers.size() - 1) / 2] < 0.2 * numbers.back() &&
                       numbers.size() > 2;
  return {.label = label(), .is_logarithmic = is_wide};
}

double GridAxis::curve_place(std::size_t index) const {
  return numbers.empty() ? static_cast<double>(index) : numbers[index];
}

Axis GridAxis::map_axis() const {
  return spacing == Spacing::uneven
             ? Axis{.label = label(), .categories = texts}
             : Axis{.label = label(), .is_logarithmic = spacing == Spacing::geometric};
}

double GridAxis::map_place(double index) const {
  const double part = index / static_cast<double>(size() - 1);
  return spacing == Spacing::uneven ? index
         : spacing == Spacing::even ? std::lerp(numbers[0], numbers.back(), part)
                                    : numbers[0] * std::pow(numbers.back() / numbers[0], part);
}

Raster SweepSlice::raster(const std::vector<double>& values) const {
  const auto n_columns = static_cast<int>(across->size());
  const auto rows = static_cast<int>(up->size());
  Raster result({across->map_place(-0.5), up->map_place(-0.5)},
                {across->map_place(n_columns - 0.5), up->map_place(rows - 0.5)}, n_columns, rows);
  std::ranges::transform(runs, result.values.begin(), [&](int run) { return values[run]; });
  return result;
}

Path SweepSlice::row(const std::vector<double>& values, std::size_t index) const {
  Path path;
  for (std::size_t i = 0; i < across->size(); ++i) {
    path.push_back({across->curve_place(i), values[runs[index * across->size() + i]]});
  }
  return path;
}

Path SweepSlice::zero_contour(const std::vector<double>& values) const {
  const Raster grid = raster(values);
  Path contour;
  for (int j = 0; j + 1 < grid.n_rows; ++j) {
    for (int i = 0; i + 1 < grid.n_columns; ++i) {
      const std::pair<int, int> corners[] = {
          {i, j}, {i + 1, j}, {i + 1, j + 1}, {i, j + 1}, {i, j}};
      Path crossings;
      for (int edge = 0; edge < 4; ++edge) {
        const auto [i0, j0] = corners[edge];
        const auto [i1, j1] = corners[edge + 1];
        const double a = grid.at(i0, j0);
        const double b = grid.at(i1, j1);
        if ((a > 0 && b <= 0) || (a <= 0 && b > 0)) {
          const double t = a / (a - b);
          crossings.push_back(
              {across->map_place(i0 + t * (i1 - i0)), up->map_place(j0 + t * (j1 - j0))});
        }
      }
      // With four crossings the runs do not tell which belong together.
      if (crossings.size() == 2) {
        contour.insert(contour.end(), {crossings[0], crossings[1], gap()});
      }
    }
  }
  return contour;
}

std::vector<GridAxis> grid_axes(const Results& results) {
  std::vector<GridAxis> axes;
  for (const std::string& key : results.swept) {
    if (GridAxis axis = axis_of(results, key); axis.size() > 1) {
      axis.spacing = is_evenly_spaced(axis.numbers, false)  ? Spacing::even
                     : is_evenly_spaced(axis.numbers, true) ? Spacing::geometric
                                                            : Spacing::uneven;
      axes.push_back(std::move(axis));
    }
  }
  return axes;
}

SweepSlice SweepSlice::transposed() const {
  SweepSlice other{up, across, fixed, runs};
  for (std::size_t i = 0; i < runs.size(); ++i) {
    other.runs[i % across->size() * up->size() + i / across->size()] = runs[i];
  }
  return other;
}

std::vector<SweepSlice> slices_of(const std::vector<GridAxis>& axes, std::size_t most) {
  if (axes.empty()) {
    return {};
  }
  std::vector<const GridAxis*> order(axes.size());
  std::ranges::transform(axes, order.begin(), [](const GridAxis& axis) { return &axis; });
  std::ranges::stable_sort(order, std::greater(), &GridAxis::size);
  const std::size_t n_shown = std::min<std::size_t>(2, axes.size());
  std::sort(order.begin(), order.begin() + static_cast<std::ptrdiff_t>(n_shown));
  const auto others = std::span(order).subspan(n_shown);

  std::map<std::vector<int>, SweepSlice> slices;
  for (int run = 0; run < std::ssize(axes[0].index_of_run); ++run) {
    std::vector<int> key;
    for (const GridAxis* axis : others) {
      key.push_back(axis->index_of_run[run]);
    }
    SweepSlice& slice = slices[key];
    if (slice.runs.empty()) {
      slice = {order[0], n_shown > 1 ? order[1] : nullptr, "", {}};
      slice.runs.resize(slice.across->size() * slice.n_rows(), run);
      for (const GridAxis* axis : others) {
        slice.fixed +=
            (slice.fixed.empty() ? ", for " : ", ") + axis->setting(axis->index_of_run[run]);
      }
    }
    const std::size_t row = slice.up != nullptr ? slice.up->index_of_run[run] : 0;
    slice.runs[row * slice.across->size() + slice.across->index_of_run[run]] = run;
  }
  std::vector<SweepSlice> chosen;
  for (const std::size_t i : spread_indices(slices.size(), most)) {
    chosen.push_back(std::next(slices.begin(), static_cast<std::ptrdiff_t>(i))->second);
  }
  return chosen;
}

}  // namespace ramify::outputs
