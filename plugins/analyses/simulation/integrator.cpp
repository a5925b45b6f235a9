#include "integrator.hpp"

#include <algorithm>
#include <cmath>

namespace ramify::simulation {
namespace {

/// Beyond so many, kinks lie so close that error control serves better than stopping.
constexpr std::size_t most_kinks = 300;
constexpr double same_time = 1e-12;

}  // namespace

Kinks::Kinks(const std::vector<double>& delays, int highest_level, double shortest)
    : kinks_{{0, 0}} {
  for (int level = 1; level <= highest_level && kinks_.size() < most_kinks; ++level) {
    const std::vector<Kink> earlier = kinks_;
    for (const Kink& kink : earlier) {
      for (const double delay : delays) {
        const double time = kink.time + delay;
        const auto is_same = [&](const Kink& other) {
          return std::abs(other.time - time) <= shortest + same_time * time;
        };
        if (kink.level == level - 1 && std::ranges::none_of(kinks_, is_same)) {
          kinks_.push_back({time, level});
        }
      }
    }
  }
  std::ranges::sort(kinks_, {}, &Kink::time);
}

Kink Kinks::after(double time) const {
  const auto next = std::ranges::upper_bound(kinks_, time * (1 + same_time), {}, &Kink::time);
  return next != kinks_.end() ? *next : Kink{INFINITY, 0};
}

double end_of_step(double time, double dt, double limit) {
  constexpr double slack = 1e-5;  // of a step: more than the rounding of time / dt
  const double end = (std::floor(time / dt + slack) + 1) * dt;
  return end > limit - slack * dt ? limit : end;
}

}  // namespace ramify::simulation
