// One step while it runs: the StepContext that its analysis sees.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "ramify/study/lazy_system.hpp"
#include "ramify/study/study.hpp"

namespace ramify {

/// Where a step sends what it finds. Any part may be empty.
struct StepListener {
  std::function<void(const PlannedStep&)> on_step;
  std::function<void(const StepResult&, const Point&)> on_point;
  std::function<void(const std::string& name, const std::string& content)> on_file;
};

class RunningStep final : private StepContext {
public:
  /// `origin_step` is the finished step that `from` names, or null.
  RunningStep(const PlannedStep& plan, LazySystem& system, const StepResult* origin_step,
              const StepListener& listener);

  /// However the analysis ends, the result holds its points, in order and labelled.
  StepResult run() &&;

private:
  void prepare();
  void keep(Point point);

  const Step& step() const override { return step_; }
  const Problem& problem() const override { return system_.problem(); }
  const System& system() override;
  const Parameters& parameters() const override { return parameters_; }
  const Point* origin() const override { return origin_; }
  const StepResult* origin_step() const override { return origin_step_; }
  void add(Point point) override;
  const std::vector<Point>& points() const override { return result_.points; }
  void find(std::string sentence) override;
  void warn(std::string sentence) override;
  void set_field(const std::string& key, Value value) override;
  void write_file(const std::string& suffix, const std::string& content) override;
  void checkpoint(const std::function<Arrays()>& save) override;
  const Arrays* resumed() const override { return nullptr; }

  const PlannedStep& plan_;
  LazySystem& system_;
  const StepResult* origin_step_;
  const StepListener& listener_;
  const Point* origin_ = nullptr;
  Parameters parameters_;
  Step step_;
  StepResult result_;
  std::size_t last_ = 0;  // the point that would come last if the step ended now
};

}  // namespace ramify
