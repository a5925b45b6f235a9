#include "trace.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

#include "history.hpp"

namespace ramify::simulation {
namespace {

constexpr double steady_distance = 1e-4;
constexpr double extinct_size = 1e-240;
constexpr double orbit_distance = 5e-3;
constexpr std::size_t most_crossings_per_period = 32;

struct Span {
  double low = INFINITY;
  double high = -INFINITY;

  double width() const { return high - low; }
};

class Judge {
public:
  Judge(const Trace& trace, const std::vector<SpeciesYardstick>& yardsticks)
      : trace_(trace),
        yardsticks_(yardsticks),
        middle_(std::min(trace.size() - 2,
                         trace.record_at((trace.time(0) + trace.time(trace.size() - 1)) / 2))) {}

  Verdict verdict() {
    Verdict result{.kind = Verdict::Kind::steady, .is_calming = true};
    for (int s = 0; s < trace_.n_species(); ++s) {
      const double early = range(s, false);
      const double late = range(s, true);
      if (is_dying(s)) {
        result.dying.push_back(s);
        continue;
      }
      result.distance = std::max(result.distance, late / yardsticks_[s].scale);
      if (late > yardsticks_[s].noise) {
        moving_.push_back({s, late});
        result.is_calming = result.is_calming && late < 0.9 * early;
        if (late > steady_distance * yardsticks_[s].scale || late > 0.5 * early) {
          result.kind = Verdict::Kind::neither;
        }
      }
    }
    if (result.kind == Verdict::Kind::neither) {
      find_orbit(result);
    }
    return result;
  }

private:
  struct Moving {
    int species;
    double range;
  };

  Span span(int species, int channel, bool is_late) const {
    Span result;
    for (std::size_t k = is_late ? middle_ : 0; k < (is_late ? trace_.size() : middle_ + 1); ++k) {
      result.low = std::min(result.low, trace_.value(k, species, channel));
      result.high = std::max(result.high, trace_.value(k, species, channel));
    }
    return result;
  }

  double range(int species, bool is_late) const {
    double widest = 0;
    for (int c = 0; c < trace_.n_channels(); ++c) {
      widest = std::max(widest, span(species, c, is_late).width());
    }
    return widest;
  }

  bool is_dying(int species) const {
    const double late = span(species, -1, true).high;
    const double fall = span(species, -1, false).high - late;
    return (fall > std::numbers::ln2 &&
            late < yardsticks_[species].peak_level + std::log(steady_distance)) ||
           (fall > -1e-6 && late < std::log(extinct_size));
  }

  /// The times at which the liveliest channel rises through the middle of its range, the last
  /// first.
  std::vector<double> crossings() const {
    int species = 0;
    int channel = 0;
    double liveliest = 0;
    for (const Moving& moving : moving_) {
      for (int c = 0; c < trace_.n_channels(); ++c) {
        const double width =
            span(moving.species, c, true).width() / yardsticks_[moving.species].scale;
        if (width > liveliest) {
          liveliest = width;
          species = moving.species;
          channel = c;
        }
      }
    }
    const Span late = span(species, channel, true);
    const double level = (late.low + late.high) / 2;
    std::vector<double> times;
    for (std::size_t k = trace_.size() - 1; k > 0; --k) {
      if (trace_.value(k - 1, species, channel) < level &&
          trace_.value(k, species, channel) >= level) {
        double low = trace_.time(k - 1);
        double high = trace_.time(k);
        for (int halving = 0; halving < 30; ++halving) {
          const double time = (low + high) / 2;
          (trace_.interpolate(time, species, channel) < level ? low : high) = time;
        }
        times.push_back(high);
      }
    }
    return times;
  }

  /// The mean distance, relative to the amplitudes, between the stretches that end at `a` and `b`.
  double distance(double a, double b, double length) const {
    constexpr int n_times = 200;
    double largest = 0;
    for (const auto& [species, amplitude] : moving_) {
      for (int c = 0; c < trace_.n_channels(); ++c) {
        double sum = 0;
        for (int k = 0; k < n_times; ++k) {
          const double back = length * k / n_times;
          sum += std::abs(trace_.interpolate(a - back, species, c) -
                          trace_.interpolate(b - back, species, c));
        }
        largest = std::max(largest,
                           std::max(0.0, sum / n_times - yardsticks_[species].noise) / amplitude);
      }
    }
    return largest;
  }

  /// A slow spiral also nearly repeats, so the drift over many periods is extrapolated to its end.
  std::optional<double> remaining_drift(const std::vector<double>& times,
                                        std::size_t stride) const {
    constexpr double imperceptible = 2e-5;
    const double period = times[0] - times[stride];
    const std::size_t n_periods = (times.size() - 1) / stride;
    const std::size_t leap = stride * std::max<std::size_t>(1, (n_periods - 1) / 2);
    const double recent = distance(times[0], times[leap], period);
    if (recent < imperceptible) {
      return recent;
    }
    if (n_periods < 3) {
      return std::nullopt;
    }
    const double ratio = recent / distance(times[leap], times[2 * leap], period);
    return ratio < 0.9 ? std::optional(recent * ratio / (1 - ratio)) : std::nullopt;
  }

  void find_orbit(Verdict& result) const {
    const std::vector<double> times = crossings();
    for (std::size_t stride = 1; stride <= most_crossings_per_period && 2 * stride < times.size();
         ++stride) {
      const double period = times[0] - times[stride];
      const double mismatch = distance(times[0], times[stride], period);
      // Oscillations that have ended leave their last crossing long before the end.
      if (mismatch > orbit_distance || trace_.time(trace_.size() - 1) - times[0] > 1.1 * period) {
        continue;
      }
      const std::optional<double> drift = remaining_drift(times, stride);
      // Just past a period doubling, consecutive turns differ a little, but for ever.
      const bool is_doubled = 4 * stride < times.size() && mismatch > 1e-4 &&
                              distance(times[0], times[2 * stride], period) < 0.01 * mismatch;
      if (drift && *drift < orbit_distance && !is_doubled) {
        result.kind = Verdict::Kind::orbit;
        result.period = period;
        result.distance = *drift;
        return;
      }
    }
  }

  const Trace& trace_;
  const std::vector<SpeciesYardstick>& yardsticks_;
  std::size_t middle_;
  std::vector<Moving> moving_;
};

}  // namespace

Trace::Trace(int n_species, int n_channels) : n_species_(n_species), n_channels_(n_channels) {}

void Trace::add(double time, std::span<const double> record) {
  times_.push_back(time);
  values_.insert(values_.end(), record.begin(), record.end());
  if (size() > std::clamp<std::size_t>((1U << 19) / record.size(), 1U << 13, 1U << 16)) {
    times_.pop_front();
    values_.erase(values_.begin(), values_.begin() + std::ssize(record));
  }
}

void Trace::save(Arrays& arrays) const {
  arrays["trace.times"].assign(times_.begin(), times_.end());
  arrays["trace.values"].assign(values_.begin(), values_.end());
}

void Trace::restore(const Arrays& arrays) {
  times_.assign(arrays.at("trace.times").begin(), arrays.at("trace.times").end());
  values_.assign(arrays.at("trace.values").begin(), arrays.at("trace.values").end());
}

std::size_t Trace::record_at(double time) const {
  return std::ranges::lower_bound(times_, time) - times_.begin();
}

double Trace::interpolate(double time, int species, int channel) const {
  std::array<double, 4> nodes{};
  const std::size_t first = std::clamp<std::size_t>(record_at(time), 2, size() - 2) - 2;
  std::copy_n(times_.begin() + static_cast<std::ptrdiff_t>(first), nodes.size(), nodes.begin());
  const auto weights = lagrange_weights(nodes, time);
  double sum = 0;
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    sum += weights[j] * value(first + j, species, channel);
  }
  return sum;
}

Verdict judge(const Trace& trace, const std::vector<SpeciesYardstick>& yardsticks) {
  return trace.size() < 8 ? Verdict{} : Judge(trace, yardsticks).verdict();
}

}  // namespace ramify::simulation
