// Characteristic roots and Floquet multipliers: in the plane, along a branch and mode by mode.
#include <algorithm>
#include <cmath>

#include "draw/scale.hpp"
#include "figures/scene.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_spectra = 4;
constexpr double farthest_multiplier = 3;

Marker nth_marker(std::size_t n) {
  constexpr Marker shapes[] = {Marker::circle, Marker::cross, Marker::ring, Marker::triangle};
  return shapes[n % std::size(shapes)];
}

Path with_conjugates(const std::vector<std::complex<double>>& numbers) {
  Path path;
  for (const std::complex<double> z : numbers) {
    path.push_back({z.real(), z.imag()});
    if (z.imag() != 0) {
      path.push_back({z.real(), -z.imag()});
    }
  }
  return path;
}

double growth_rate(const Point& point) {
  const auto roots = complex_numbers(point, "roots");
  return roots.empty() ? gap().x : roots[0].real();
}

/// One point for each mode of the same state.
bool is_dispersion(const StepResult& step) {
  return step.points.size() > 1 && std::ranges::all_of(step.points, [&](const Point& point) {
           return point.fields.contains("mode") && point.type == "regular" &&
                  point.parameters == step.points[0].parameters;
         });
}

void add_roots(Scene& scene, const StepResult& step) {
  Points points = kept_points(step, [](const Point& p) { return p.fields.contains("roots"); });
  if (std::ranges::any_of(points, [](const Point* point) { return point->type != "EP"; })) {
    std::erase_if(points, [](const Point* point) { return point->type == "EP"; });
  }
  points = most_telling(points, most_spectra);
  if (points.empty() || is_dispersion(step)) {
    return;
  }
  const std::vector<std::string> names = scene.point_names(step, points);
  Figure figure = step_figure(
      step, "roots", "",
      "The rightmost characteristic roots" + scene.settings(step, *points[0]) + ".",
      {.label = "Re $lambda$", .shows_zero = true}, {.label = "Im $lambda$", .shows_zero = true});
  for (std::size_t i = 0; i < points.size(); ++i) {
    figure.add(names[i], markers(nth_marker(i)),
               with_conjugates(complex_numbers(*points[i], "roots")));
  }
  scene.add(std::move(figure));
}

void add_multipliers(Scene& scene, const StepResult& step) {
  const Points points = most_telling(
      kept_points(step, [](const Point& p) { return p.fields.contains("multipliers"); }),
      most_spectra);
  const std::vector<std::string> names = scene.point_names(step, points);
  Figure figure = step_figure(step, "multipliers", "",
                              "Floquet multipliers, without the trivial one, and the unit circle.",
                              {"Re $mu$"}, {"Im $mu$"});
  figure.has_equal_scales = figure.has_unit_circle = true;
  for (std::size_t i = 0; i < points.size(); ++i) {
    auto multipliers = complex_numbers(*points[i], "multipliers");
    const double largest = multipliers.empty() ? 0 : std::abs(multipliers[0]);
    if (std::erase_if(multipliers, [](auto z) { return std::abs(z) > farthest_multiplier; }) > 0) {
      figure.caption += " Outside the figure" + scene.at_point(step, *points[i]) +
                        ": a modulus of up to " + pretty(largest, 3) + ".";
    }
    figure.add(names[i], markers(nth_marker(i)), with_conjugates(multipliers));
  }
  scene.add(std::move(figure));
}

/// The rightmost root as a line, and as dots those that come near it or near the axis.
void add_growth_rates(Scene& scene, const StepResult& step) {
  const int k = step.varied[0];
  Figure figure =
      step_figure(step, "growth", "", "Real parts of the characteristic roots along the branch.",
                  {scene.parameter(k)}, {.label = "Re $lambda$", .shows_zero = true});
  Interval range{0, 0};
  for (const Stretch& stretch : stretches_of(step)) {
    Path path;
    for (std::size_t i = stretch.first; i <= stretch.last; ++i) {
      path.push_back({step.points[i].parameters[k], growth_rate(step.points[i])});
      range.include(path.back().y);
    }
    figure.add("rightmost root", {}, path);
  }
  if (figure.is_empty()) {
    return;
  }
  Path others;
  for (const Point& point : step.points) {
    const auto roots = complex_numbers(point, "roots");
    for (std::size_t i = 1; i < roots.size(); ++i) {
      if (roots[i].real() >= range.low - 0.3 * range.length()) {
        others.push_back({point.parameters[k], roots[i].real()});
      }
    }
    if (is_bifurcation(point)) {
      figure.marks.push_back(mark_of(point, {point.parameters[k], 0}));
    }
  }
  figure.add("other roots", markers(Marker::dot), others, Colour::grey);
  scene.add(std::move(figure));
}

void add_dispersion(Scene& scene, const StepResult& step) {
  const std::string key = step.points[0].fields.contains("wavenumber") ? "wavenumber" : "mode";
  Figure figure = step_figure(step, "dispersion", "",
                              "Dispersion relation: the growth rate of each mode" +
                                  scene.settings(step, step.points[0]) + ".",
                              {.label = "mode", .is_integer = true},
                              {.label = "Re $lambda$", .shows_zero = true});
  Path all;
  Path real;
  Path oscillating;
  for (const Point& point : step.points) {
    const auto roots = complex_numbers(point, "roots");
    all.push_back({number(point, key), growth_rate(point)});
    (roots.empty() || roots[0].imag() == 0 ? real : oscillating).push_back(all.back());
  }
  figure.add("", {"", Dash::solid, Marker::none, 1}, all, Colour::blue);
  figure.add("", markers(Marker::circle, "real root"), real, Colour::blue);
  figure.add("", markers(Marker::ring, "complex pair"), oscillating, Colour::blue);
  scene.add(std::move(figure));
}

void add_critical_values(Scene& scene, const StepResult& step) {
  const int k = step.varied[0];
  Figure figure = step_figure(
      step, "modes", "", "The values of " + scene.parameter(k) + " at which each mode is critical.",
      {scene.parameter(k)}, {.label = "mode", .is_integer = true});
  for (const Point& point : step.points) {
    if (is_bifurcation(point) && point.fields.contains("mode")) {
      figure.marks.push_back(mark_of(point, {point.parameters[k], number(point, "mode")}));
    }
  }
  if (std::ranges::any_of(figure.marks, [](const Mark& mark) { return mark.place.y > 0; })) {
    scene.add(std::move(figure));
  }
}

}  // namespace

void add_spectra(Scene& scene, const StepResult& step) {
  if (is_branch(step, 1)) {
    add_growth_rates(scene, step);
  }
  add_roots(scene, step);
  add_multipliers(scene, step);
}

void add_modes(Scene& scene, const StepResult& step) {
  if (is_dispersion(step)) {
    add_dispersion(scene, step);
  } else if (is_branch(step, 1)) {
    add_critical_values(scene, step);
  }
}

}  // namespace ramify::outputs
