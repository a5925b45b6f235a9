#include "ramify/study/running_step.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "ramify/support/error.hpp"
#include "ramify/support/interrupt.hpp"
#include "ramify/support/profile.hpp"

namespace ramify {
namespace {

bool comes_before(const Point& a, const Point& b) {
  return std::tie(a.branch, a.position, a.serial) < std::tie(b.branch, b.position, b.serial);
}

void sort_and_label(std::vector<Point>& points) {
  std::ranges::sort(points, comes_before);
  std::map<std::string, int> counts;
  for (Point& point : points) {
    if (point.type != "regular") {
      point.label = point.type + std::to_string(++counts[point.type]);
    }
  }
}

const Point& starting_point(const StepResult& step, const std::string& label) {
  if (step.points.empty()) {
    throw ComputationError(fmt::format("step '{}' has no point to start from.", step.name));
  }
  if (label.empty()) {
    return step.points.back();
  }
  std::string labels;
  for (const Point& point : step.points) {
    if (point.label == label) {
      return point;
    }
    if (!point.label.empty()) {
      labels += (labels.empty() ? "" : ", ") + point.label;
    }
  }
  throw ComputationError(fmt::format(
      "step '{}' found no point {}. {} Change `from`, or widen the range of that step.", step.name,
      label, labels.empty() ? "It has no labelled points." : "Its labels are " + labels + "."));
}

void add_once(std::vector<std::string>& sentences, std::string sentence) {
  if (std::ranges::find(sentences, sentence) == sentences.end()) {
    sentences.push_back(std::move(sentence));
  }
}

}  // namespace

RunningStep::RunningStep(const PlannedStep& plan, LazySystem& system, const StepResult* origin_step,
                         const StepListener& listener)
    : plan_(plan), system_(system), origin_step_(origin_step), listener_(listener) {
  result_.name = plan.name;
  result_.analysis = plan.analysis_name;
}

StepResult RunningStep::run() && {
  if (listener_.on_step) {
    listener_.on_step(plan_);
  }
  const auto start = std::chrono::steady_clock::now();
  try {
    const ProfileScope scope("other analysis");
    prepare();
    plan_.analysis->run(*this);
  } catch (const Interrupted&) {
    result_.status = Status::interrupted;
  } catch (const std::bad_alloc&) {
    result_.status = Status::failed;
    result_.error = "the memory ran out. Try a coarser discretization.";
  } catch (const std::exception& error) {
    result_.status = Status::failed;
    result_.error = error.what();
  }
  result_.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  sort_and_label(result_.points);
  return std::move(result_);
}

void RunningStep::prepare() {
  parameters_ = problem().parameters;
  if (origin_step_ != nullptr) {
    result_.varied = origin_step_->varied;
    origin_ = &starting_point(*origin_step_, plan_.from_label);
    parameters_ = origin_->parameters;
  }
  if (plan_.apply_set) {
    parameters_ = plan_.apply_set(parameters_);
  }
  step_ = plan_.resolve(parameters_);
  if (!step_.vary.empty()) {
    result_.varied.clear();
    for (const Range& range : step_.vary) {
      result_.varied.push_back(range.parameter);
    }
  }
}

const System& RunningStep::system() {
  const System& built = system_.get();
  result_.unknowns = system_.n_unknowns();
  return built;
}

void RunningStep::add(Point point) {
  point.serial = static_cast<std::int64_t>(result_.points.size());
  point.label.clear();
  if (listener_.on_point) {
    listener_.on_point(result_, point);
  }
  keep(std::move(point));
}

void RunningStep::keep(Point point) {
  auto& points = result_.points;
  points.push_back(std::move(point));
  if (points.size() == 1) {
    return;
  }
  std::size_t passed = points.size() - 1;
  if (comes_before(points[last_], points.back())) {
    std::swap(passed, last_);
  }
  if (points[passed].type == "regular") {
    points[passed].arrays.clear();
  }
}

void RunningStep::find(std::string sentence) { add_once(result_.findings, std::move(sentence)); }

void RunningStep::warn(std::string sentence) { add_once(result_.warnings, std::move(sentence)); }

void RunningStep::set_field(const std::string& key, Value value) {
  result_.fields.set(key, std::move(value));
}

void RunningStep::write_file(const std::string& suffix, const std::string& content) {
  if (listener_.on_file) {
    listener_.on_file(plan_.name + suffix, content);
  }
}

void RunningStep::checkpoint(const std::function<Arrays()>& /*save*/) { throw_if_interrupted(); }

}  // namespace ramify
