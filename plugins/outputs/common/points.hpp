// Reads what a point holds. Any analysis may have made it, so nothing is taken for granted.
#pragma once

#include <complex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ramify/analysis/output.hpp"

namespace ramify::outputs {

/// NaN for what is absent or no real number.
double number(const Value* value);
double number(const Point& point, std::string_view key);
/// One entry of a field that is a record, such as `max` of a species.
double number(const Point& point, std::string_view key, std::string_view entry);
/// Empty for what is absent or no text.
std::string text(const Point& point, std::string_view key);
std::vector<std::complex<double>> complex_numbers(const Point& point, std::string_view key);
/// NaN if the point has no such probe.
double at_probe(const Point& point, std::size_t species, std::size_t probe = 0);
/// The time of a simulation's sample, and otherwise 0.
double time_of(const Point& point);

/// The array with this name, if it holds one vector of the system's unknowns; else empty.
std::span<const double> unknowns(OutputContext& context, const Point& point, const char* name);

/// States of the system at rising times.
struct Frames {
  std::span<const double> times;
  std::span<const double> states;

  std::size_t size() const { return times.size(); }
  bool empty() const { return times.empty(); }
  std::span<const double> state(std::size_t frame) const {
    const std::size_t n = states.size() / times.size();
    return states.subspan(frame * n, n);
  }
};

/// Each is empty if the point has none.
Frames orbit_frames(OutputContext& context, const Point& point);
Frames movie_frames(OutputContext& context, const Point& point);

/// At most `most` evenly spread indices below `n`, with the first and the last.
std::vector<std::size_t> spread_indices(std::size_t n, std::size_t most);

}  // namespace ramify::outputs
