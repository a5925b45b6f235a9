// The eigenfunctions of the Laplacian on a box whose sides have zero value or zero flux.
#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "ramify/space/domain.hpp"

namespace ramify {

struct BoxAxis {
  double length = 1;
  bool low_is_fixed = false;
  bool high_is_fixed = false;

  bool operator==(const BoxAxis&) const = default;
};

/// The product over the axes of cos or sin(pi half_waves[a] xi_a), with xi_a from 0 to 1.
struct BoxMode {
  std::array<double, 3> half_waves{};  // whole, or a half more where the two ends differ
  std::array<bool, 3> is_sine{};
  double eigenvalue = 0;  // of minus the Laplacian: the sum of (pi half_waves[a] / length_a)^2
  int rank = 0;           // among the distinct eigenvalues, from 0; tied modes share it

  double factor(int axis, double xi) const;
  double value(const Position& xi) const;
};

std::vector<double> box_lengths(const Domain& domain, const Parameters& p);

/// Under one species' conditions, of which any but a fixed value counts as zero flux.
std::vector<BoxAxis> box_axes(std::span<const double> lengths,
                              std::span<const BoundaryCondition> sides);

/// The `count` lowest modes and any tied with the last, by rising eigenvalue.
std::vector<BoxMode> lowest_box_modes(std::span<const BoxAxis> axes, int count);

/// In the domain's own coordinates, such as "cos(pi*x/2)*cos(pi*y/2)".
std::string box_mode_text(const BoxMode& mode, const Domain& domain, const Names& names);

}  // namespace ramify
