// Values on a grid as colour maps.
#pragma once

#include <string>
#include <vector>

#include "draw/figure.hpp"

namespace ramify::outputs {

/// Values at the centres of the cells of a rectangle, row by row from the low corner. NaN is blank.
struct Raster {
  Place low;
  Place high;
  int n_columns = 0;
  int n_rows = 0;
  std::vector<double> values;

  Raster(Place low_corner, Place high_corner, int columns, int rows);
  double& at(int column, int row) { return values[row * n_columns + column]; }
  double at(int column, int row) const { return values[row * n_columns + column]; }
  Place centre(int column, int row) const;
  /// Each cell as a block of them, so that a viewer's smoothing leaves its edges sharp.
  Raster enlarged() const;
};

/// A diverging palette is white at zero. With classes, each value is the index of one.
Image make_image(const Raster& raster, Palette palette, std::string label);

/// The palette from its top to its bottom, as a PNG in base64.
const std::string& colour_bar(Palette palette);

/// The classes of a stability map: stable, four degrees of instability, and no result.
inline constexpr std::size_t n_classes = 6;
std::string class_colour(std::size_t index);

}  // namespace ramify::outputs
