// The error of each level of a discretization, judged by the extrapolated limit.
#include <cmath>

#include "figures/scene.hpp"

namespace ramify::outputs {

void add_convergence(Scene& scene, const StepResult& step) {
  const Points limits = step.points_of_type("LIMIT");
  if (limits.empty()) {
    return;
  }
  const auto add = [&](const std::string& name, const auto& value_of) {
    Path path;
    for (const Point& point : step.points) {
      const double error = std::abs(value_of(point) - value_of(*limits[0]));
      if (error > 0) {
        path.push_back({number(point, "unknowns"), error});
      }
    }
    Figure figure = step_figure(step, "convergence", name,
                                "The distance of " + symbol(name) + " from its extrapolated limit.",
                                {.label = "unknowns", .is_logarithmic = true},
                                {.label = "error of " + symbol(name), .is_logarithmic = true});
    figure.add("", {"", Dash::solid, Marker::circle, 1.4}, path);
    scene.add(std::move(figure));
  };
  for (const int k : step.varied) {
    add(scene.names.parameters[k], [&](const Point& point) { return point.parameters[k]; });
  }
  add(scene.names.species[0], [](const Point& point) { return at_probe(point, 0); });
}

}  // namespace ramify::outputs
