#include "ramify/analysis/point.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace ramify {

std::string status_name(Status status) {
  constexpr std::array names{"ok", "failed", "interrupted", "skipped"};
  return names.at(static_cast<std::size_t>(status));
}

const Point& StepResult::point(std::string_view label) const {
  const auto found = std::ranges::find(points, label, &Point::label);
  if (label.empty() || found == points.end()) {
    throw std::out_of_range("step '" + name + "' has no point " + std::string(label));
  }
  return *found;
}

std::vector<const Point*> StepResult::points_of_type(std::string_view type) const {
  std::vector<const Point*> found;
  for (const Point& candidate : points) {
    if (candidate.type == type) {
      found.push_back(&candidate);
    }
  }
  return found;
}

const StepResult& Results::step(std::string_view name) const {
  const auto found = std::ranges::find(steps, name, &StepResult::name);
  if (found == steps.end()) {
    throw std::out_of_range("there is no step '" + std::string(name) + "'");
  }
  return *found;
}

}  // namespace ramify
