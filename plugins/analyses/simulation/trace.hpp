// A few numbers per step from the end of a run, and what they say about where it settles.
// Free of Eigen.
#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "ramify/support/value.hpp"

namespace ramify::simulation {

/// Each species has a level, the logarithm of its size, and `n_channels` of its values.
/// The oldest records go when there are too many.
class Trace {
public:
  Trace(int n_species, int n_channels);

  /// `record` holds, species by species, the level and then the channels.
  void add(double time, std::span<const double> record);
  void save(Arrays& arrays) const;
  void restore(const Arrays& arrays);

  int n_species() const { return n_species_; }
  int n_channels() const { return n_channels_; }
  std::size_t size() const { return times_.size(); }
  double time(std::size_t k) const { return times_[k]; }
  /// The first record at or after `time`.
  std::size_t record_at(double time) const;
  /// Channel -1 is the level.
  double value(std::size_t k, int species, int channel) const {
    return values_[(k * n_species_ + species) * (n_channels_ + 1) + channel + 1];
  }
  double interpolate(double time, int species, int channel) const;

private:
  int n_species_;
  int n_channels_;
  std::deque<double> times_;
  std::deque<double> values_;
};

struct SpeciesYardstick {
  double scale = 1;       // of its channels
  double noise = 0;       // changes below this are integration error
  double peak_level = 0;  // over the whole run
};

struct Verdict {
  enum class Kind : std::uint8_t { steady, orbit, neither };

  Kind kind = Kind::neither;
  double period = 0;
  /// How far the end still is from the steady state or the orbit, relative to its size or
  /// amplitude.
  double distance = 0;
  std::vector<int> dying;  // species on their way to zero
  bool is_calming = false;
};

Verdict judge(const Trace& trace, const std::vector<SpeciesYardstick>& yardsticks);

}  // namespace ramify::simulation
