#include "ramify/space/box_modes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <numbers>
#include <queue>

namespace ramify {
namespace {

constexpr double pi = std::numbers::pi;
constexpr double tie_tolerance = 1e-10;

double least_half_waves(const BoxAxis& axis) {
  return (axis.low_is_fixed ? 0.5 : 0) + (axis.high_is_fixed ? 0.5 : 0);
}

BoxMode with_eigenvalue(BoxMode mode, std::span<const BoxAxis> axes) {
  mode.eigenvalue = 0;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    mode.eigenvalue += std::pow(pi * mode.half_waves[a] / axes[a].length, 2);
  }
  return mode;
}

std::string as_factor(const Expression& expression, const Names& names) {
  const std::string text = to_text(expression, names);
  const bool is_atom = std::ranges::all_of(
      text, [](unsigned char c) { return std::isalnum(c) != 0 || c == '.' || c == '_'; });
  return is_atom ? text : "(" + text + ")";
}

bool is_constant(const Expression& expression, double value) {
  return expression.parameters().empty() && expression.evaluate({}) == value;
}

/// pi half_waves (x - low) / (high - low), without the parts that change nothing.
std::string phase_text(double half_waves, int axis, const Domain& domain, const Names& names) {
  const auto& [low, high] = domain.extents[axis];
  const bool starts_at_zero = is_constant(low, 0);
  const Expression length = starts_at_zero ? high : high - low;
  const bool is_half = half_waves != std::floor(half_waves);
  const double multiple = is_half ? 2 * half_waves : half_waves;

  std::string text = multiple == 1 ? "" : fmt::format("{}*", multiple);
  text += is_constant(length, pi) ? "" : "pi*";
  text += starts_at_zero ? std::string(1, "xyz"[axis])
                         : as_factor(Expression::coordinate(axis) - low, names);
  if (is_constant(length, pi) || is_constant(length, 1)) {
    return is_half ? text + "/2" : text;
  }
  return text + "/" + as_factor(is_half ? 2 * length : length, names);
}

}  // namespace

double BoxMode::factor(int axis, double xi) const {
  const double phase = half_waves[axis] * xi + (is_sine[axis] ? 0 : 0.5);
  // Reduced before pi enters, so that zeros are exact.
  const double whole = std::round(phase);
  const double sine = std::sin(pi * (phase - whole));
  return std::fmod(whole, 2) == 0 ? sine : -sine;
}

double BoxMode::value(const Position& xi) const {
  return factor(0, xi[0]) * factor(1, xi[1]) * factor(2, xi[2]);
}

std::vector<double> box_lengths(const Domain& domain, const Parameters& p) {
  std::vector<double> lengths;
  lengths.reserve(domain.extents.size());
  for (const auto& [low, high] : domain.extents) {
    lengths.push_back(high.evaluate(p) - low.evaluate(p));
  }
  return lengths;
}

std::vector<BoxAxis> box_axes(std::span<const double> lengths,
                              std::span<const BoundaryCondition> sides) {
  std::vector<BoxAxis> axes;
  axes.reserve(lengths.size());
  for (std::size_t a = 0; a < lengths.size(); ++a) {
    axes.push_back({lengths[a], sides[2 * a].kind == BoundaryKind::value,
                    sides[2 * a + 1].kind == BoundaryKind::value});
  }
  return axes;
}

std::vector<BoxMode> lowest_box_modes(std::span<const BoxAxis> axes, int count) {
  const auto is_higher = [](const BoxMode& a, const BoxMode& b) {
    return a.eigenvalue > b.eigenvalue;
  };
  std::priority_queue<BoxMode, std::vector<BoxMode>, decltype(is_higher)> candidates;
  BoxMode lowest;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    lowest.half_waves[a] = least_half_waves(axes[a]);
    lowest.is_sine[a] = axes[a].low_is_fixed;
  }
  candidates.push(with_eigenvalue(lowest, axes));

  std::vector<BoxMode> modes;
  double level = -1;  // the eigenvalue with which the present rank began
  int rank = -1;
  // Ties are bounded: on a very thin box, rounding alone ties modes without end.
  const std::size_t most = 4 * static_cast<std::size_t>(std::max(count, 0)) + 16;
  while (!candidates.empty() && modes.size() < most) {
    BoxMode mode = candidates.top();
    candidates.pop();
    if (mode.eigenvalue > level * (1 + tie_tolerance)) {
      if (std::ssize(modes) >= count) {
        break;
      }
      level = mode.eigenvalue;
      ++rank;
    }
    mode.rank = rank;
    modes.push_back(mode);
    // Raising only the axes up to the first raised one reaches each mode once.
    for (std::size_t a = 0; a < axes.size(); ++a) {
      BoxMode next = mode;
      next.half_waves[a] += 1;
      candidates.push(with_eigenvalue(next, axes));
      if (mode.half_waves[a] != lowest.half_waves[a]) {
        break;
      }
    }
  }
  // Within a rank the order must not depend on rounding.
  std::ranges::sort(modes, [](const BoxMode& a, const BoxMode& b) {
    return a.rank != b.rank ? a.rank < b.rank : a.half_waves > b.half_waves;
  });
  return modes;
}

std::string box_mode_text(const BoxMode& mode, const Domain& domain, const Names& names) {
  std::string text;
  for (int a = 0; a < domain.dimension(); ++a) {
    if (mode.half_waves[a] != 0) {
      text += fmt::format("{}{}({})", text.empty() ? "" : "*", mode.is_sine[a] ? "sin" : "cos",
                          phase_text(mode.half_waves[a], a, domain, names));
    }
  }
  return text.empty() ? "1" : text;
}

}  // namespace ramify
