// Watches where a run settles, and says so.
#pragma once

#include "evolution.hpp"
#include "settings.hpp"
#include "trace.hpp"

namespace ramify::simulation {

class Outcome {
public:
  Outcome(const Evolution& evolution, const Settings& settings);

  /// After each step.
  void observe(std::int64_t n_steps);
  /// At the end of the run. Adds the summary's sentences and the step's field `outcome`.
  Verdict conclude(StepContext& context, const Point& last) const;
  /// From 0 to the period, as close together as the steps of the last period were.
  std::vector<double> orbit_times(double period) const;

  void save(Arrays& arrays) const;
  void restore(const Arrays& arrays);

private:
  double level(int species) const;
  double channel(int species, int index) const;
  void confirm_steady(StepContext& context, const Point& last, Verdict& verdict) const;

  const Evolution& evolution_;
  Settings settings_;
  std::int64_t stride_ = 1;
  Trace trace_;
  std::vector<double> peak_levels_;
  std::vector<double> record_;
};

}  // namespace ramify::simulation
