// The options of a simulation, checked and with their defaults filled in.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "ramify/analysis/analysis.hpp"

namespace ramify::simulation {

enum class Method : std::uint8_t { ida, crank_nicolson, rk4 };

struct Settings {
  Method method = Method::ida;
  double until = 0;
  double dt = 0;  // the fixed step, or IDA's longest
  double tolerance = 0;
  std::optional<double> transient;
  std::int64_t n_intervals = 0;  // between samples
};

std::vector<Option> declared_options();

/// Throws KeyError.
Settings read_settings(const Problem& problem, const Step& step, const Parameters& p);

}  // namespace ramify::simulation
