// The runs of a sweep, laid out on its axes.
#pragma once

#include "draw/image.hpp"
#include "figures/scene.hpp"

namespace ramify::outputs {

enum class Spacing : std::uint8_t { uneven, even, geometric };

struct GridAxis {
  std::string key;
  std::vector<double> numbers;     // rising; empty if the values are not numbers
  std::vector<std::string> texts;  // of every value
  std::vector<int> index_of_run;
  Spacing spacing = Spacing::uneven;

  std::size_t size() const { return texts.size(); }
  std::string label() const { return symbol(key); }
  std::string setting(std::size_t index) const { return label() + " = " + texts[index]; }

  Axis curve_axis() const;
  double curve_place(std::size_t index) const;
  /// A map's cells are equal, so values that are not evenly spaced become categories.
  Axis map_axis() const;
  /// `index` need not be whole.
  double map_place(double index) const;
};

/// One or two axes of the sweep, with the others held fixed.
struct SweepSlice {
  const GridAxis* across = nullptr;
  const GridAxis* up = nullptr;  // null if there is one axis
  std::string fixed;             // for a caption: ", for a = 1"
  std::vector<int> runs;         // row by row

  std::size_t n_rows() const { return up != nullptr ? up->size() : 1; }
  SweepSlice transposed() const;
  /// `values` has one entry per run of the sweep.
  Raster raster(const std::vector<double>& values) const;
  Path row(const std::vector<double>& values, std::size_t index) const;
  /// Where `values` changes sign between the runs.
  Path zero_contour(const std::vector<double>& values) const;
};

/// Those that have more than one value.
std::vector<GridAxis> grid_axes(const Results& results);

/// Over the two longest axes, for at most `most` combinations of the others.
std::vector<SweepSlice> slices_of(const std::vector<GridAxis>& axes, std::size_t most);

}  // namespace ramify::outputs
