#include "draw/scale.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "draw/typeset.hpp"

namespace ramify::outputs {
namespace {

constexpr double least_spacing = 32;  // between ticks, in pixels

int decade_of(double value) { return static_cast<int>(std::floor(std::log10(value) + 1e-9)); }

double magnitude(Interval range) { return std::max(std::abs(range.low), std::abs(range.high)); }

/// The n-th of ..., 0.5, 1, 2, 5, 10, ..., where the zeroth is 1.
double round_step(int n) {
  const int rank = (n % 3 + 3) % 3;
  const int decade = (n - rank) / 3;
  return (rank == 0 ? 1 : rank == 1 ? 2 : 5) * std::pow(10.0, decade);
}

std::vector<Tick> linear_ticks(const Axis& axis, Interval range, double step, int exponent) {
  const int decimals = std::max(0, exponent - decade_of(step));
  const int n_parts = std::lround(step / std::pow(10.0, decade_of(step))) == 2 ? 4 : 5;
  const bool has_minor = !axis.is_integer && axis.categories.empty();
  const double minor = step / n_parts;
  std::vector<Tick> ticks;
  for (auto i = std::llround(std::ceil(range.low / minor - 1e-6));
       static_cast<double>(i) <= range.high / minor + 1e-6; ++i) {
    const double value = static_cast<double>(i) * minor;
    if (i % n_parts != 0) {
      if (has_minor) {
        ticks.push_back({value, ""});
      }
    } else if (axis.categories.empty()) {
      const double shown = value / std::pow(10.0, exponent);
      ticks.push_back({value, with_true_minus(fmt::format("{:.{}f}", shown, decimals))});
    } else if (const auto n = static_cast<std::size_t>(std::llround(value));
               n < axis.categories.size()) {
      ticks.push_back({value, axis.categories[n]});
    }
  }
  return ticks;
}

std::vector<Tick> logarithmic_ticks(Interval range) {
  const double n_decades = std::log10(range.high) - std::log10(range.low);
  const int stride = static_cast<int>(n_decades / 7) + 1;
  const bool is_plain = range.low >= 1e-3 && range.high < 1e5 && n_decades < 4;
  std::vector<Tick> ticks;
  for (int decade = decade_of(range.low); decade <= decade_of(range.high); ++decade) {
    for (int digit = 1; digit <= (stride > 1 ? 1 : 9); ++digit) {
      const double value = digit * std::pow(10.0, decade);
      const std::string text =
          is_plain ? pretty(value)
                   : (digit > 1 ? fmt::format("{}×", digit) : "") + power_of_ten(decade);
      const bool is_major = digit == 1
                                ? decade % stride == 0
                                : n_decades < (is_plain ? 2.5 : 1.8) && (digit == 2 || digit == 5);
      if (value >= range.low && value <= range.high) {
        ticks.push_back({value, is_major ? text : ""});
      }
    }
  }
  return ticks;
}

}  // namespace

void Interval::include(double value) {
  if (std::isfinite(value)) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
}

bool Interval::is_flat() const { return length() <= std::max(1e-8 * magnitude(*this), 1e-290); }

double Scale::fraction(double value) const {
  return is_logarithmic ? (std::log(value) - std::log(range.low)) /
                              (std::log(range.high) - std::log(range.low))
                        : (value - range.low) / range.length();
}

double Scale::widest_tick() const {
  double widest = 0;
  for (const Tick& tick : ticks) {
    widest = std::max(widest, text_width(tick.text, tick_font_size));
  }
  return widest;
}

Ranges ranges_of(const Figure& figure) {
  Interval x;
  Interval y;
  const auto include = [&](Place place) {
    if (is_finite(place) && (place.x > 0 || !figure.x.is_logarithmic) &&
        (place.y > 0 || !figure.y.is_logarithmic)) {
      x.include(place.x);
      y.include(place.y);
    }
  };
  if (figure.image) {
    include(figure.image->low);
    include(figure.image->high);
  }
  for (const Curve& curve : figure.curves) {
    std::ranges::for_each(curve.path, include);
  }
  for (const Mark& mark : figure.marks) {
    include(mark.place);
  }
  if (figure.has_unit_circle) {
    include({-1, -1});
    include({1, 1});
  }
  return {x, y};
}

Interval padded(const Axis& axis, Interval data, double margin) {
  if (data.low > data.high) {
    return {1, 10};
  }
  if (axis.is_logarithmic) {
    const double n_decades = std::log10(data.high) - std::log10(data.low);
    const double factor = std::pow(10.0, std::max(margin * n_decades, (1 - n_decades) / 2));
    return {std::clamp(data.low / factor, 1e-305, 1e304),
            std::clamp(data.high * factor, 1e-304, 1e305)};
  }
  if (axis.shows_zero) {
    data.include(0);
  }
  data = {std::clamp(data.low, -1e300, 1e300), std::clamp(data.high, -1e300, 1e300)};
  double extra = std::max(margin * data.length(), axis.is_integer ? 0.5 : 0);
  if (data.is_flat()) {
    extra = magnitude(data) > 1e-280 && !axis.is_integer ? 0.1 * magnitude(data) : 1;
  }
  return {data.low - extra, data.high + extra};
}

Scale make_scale(const Axis& axis, Interval range, double length, bool is_horizontal) {
  Scale scale{range, axis.is_logarithmic, {}, axis.label};
  if (axis.is_logarithmic) {
    scale.ticks = logarithmic_ticks(range);
    return scale;
  }
  int exponent = decade_of(magnitude(range));
  if ((exponent >= -3 && exponent < 5) || !axis.categories.empty()) {
    exponent = 0;
  } else {
    scale.label += " / " + power_of_ten(exponent);
  }
  const bool is_discrete = axis.is_integer || !axis.categories.empty();
  const int finest = 3 * decade_of(range.length() * least_spacing / length);
  for (int n = is_discrete ? std::max(0, finest) : finest;; ++n) {
    const double spacing = length * round_step(n) / range.length();
    if (spacing < (is_discrete ? 20 : least_spacing)) {
      continue;
    }
    scale.ticks = linear_ticks(axis, range, round_step(n), exponent);
    const double needed = std::max(is_discrete ? 0.0 : 44.0, scale.widest_tick() + 12);
    if (!is_horizontal || spacing >= needed || spacing > length / 2) {
      return scale;
    }
  }
}

}  // namespace ramify::outputs
