// Finds room for the labels of special points, clear of the curves and of each other.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "draw/figure.hpp"

namespace ramify::outputs {

struct Box {
  double left = 0;
  double top = 0;
  double width = 0;
  double height = 0;

  double right() const { return left + width; }
  double bottom() const { return top + height; }
};

/// All lengths are in pixels.
class LabelPlacer {
public:
  explicit LabelPlacer(const Box& frame);

  /// A label covers a line only where there is no other room.
  void avoid_line(Place from, Place to);
  /// A label never covers this.
  void reserve(const Box& box);
  /// The best free box of this size near `anchor`, which is then reserved.
  std::optional<Box> place(Place anchor, double width, double height);

private:
  enum class Cell : std::uint8_t { free, line, reserved };

  template <class Visit>
  void for_cells(const Box& box, Visit visit);
  double cost(const Box& box);
  double leader_cost(Place anchor, Place direction, double distance);

  Box frame_;
  int n_columns_;
  int n_rows_;
  std::vector<Cell> cells_;
};

}  // namespace ramify::outputs
