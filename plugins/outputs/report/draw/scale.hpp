// An axis's range and its ticks.
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "draw/figure.hpp"

namespace ramify::outputs {

struct Interval {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  /// Ignores what is not finite.
  void include(double value);
  double length() const { return high - low; }
  /// Whether its ends differ by no more than the noise of a computation.
  bool is_flat() const;
};

struct Ranges {
  Interval x;
  Interval y;
};

/// Of all that the figure shows.
Ranges ranges_of(const Figure& figure);

struct Tick {
  double value = 0;
  std::string text;  // empty for a minor tick
};

struct Scale {
  Interval range;
  bool is_logarithmic = false;
  std::vector<Tick> ticks;
  std::string label;  // with the power of ten that the ticks leave out

  /// 0 at the low end and 1 at the high one.
  double fraction(double value) const;
  double widest_tick() const;
};

inline constexpr double tick_font_size = 13;

/// The data's range with a `margin` on each side, as a fraction of it; wider if it is flat.
Interval padded(const Axis& axis, Interval data, double margin);

/// Round ticks whose texts fit beside each other on an axis of this length.
Scale make_scale(const Axis& axis, Interval range, double length, bool is_horizontal);

}  // namespace ramify::outputs
