// The state at times up to 0.
#pragma once

#include <functional>
#include <span>

#include "ramify/analysis/analysis.hpp"

namespace ramify::simulation {

struct Past {
  std::function<void(double time, std::span<double> state)> evaluate;
  bool is_constant = false;
};

/// The name under which a simulation's last point keeps Variables::signs, beside its History.
inline constexpr const char* signs_array = "history.signs";

/// From [initial], or from a steady state, an orbit or an earlier simulation; with `perturb` added.
Past past_of(StepContext& context);

}  // namespace ramify::simulation
