// The points of a simulation: evenly spaced samples, AT points, and the movie's selection of them.
#pragma once

#include "evolution.hpp"
#include "ramify/system/sampling.hpp"
#include "settings.hpp"

namespace ramify::simulation {

class SampleWriter {
public:
  SampleWriter(StepContext& context, const Evolution& evolution, const Settings& settings);

  /// Each species at the first probe.
  std::vector<double> probe_values(double time) const;
  /// Adds the points up to the present time, short of the last.
  void catch_up();
  /// The point at the present time, with the movie; not yet added.
  Point last_point();

  void save(Arrays& arrays) const;
  void restore(const Arrays& arrays);

private:
  Point point_at(double time, bool is_marked);
  void watch_populations(Vector& u, double time);
  void film(const Point& point);

  StepContext& context_;
  const Evolution& evolution_;
  Settings settings_;
  Sampler probes_;
  std::int64_t movie_stride_;
  std::int64_t n_samples_ = 0;
  std::size_t n_marks_ = 0;
  std::vector<double> movie_times_;
  std::vector<double> movie_states_;
  std::vector<double> has_warned_;  // per species
};

}  // namespace ramify::simulation
