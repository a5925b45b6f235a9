#include "figures/scene.hpp"

#include <algorithm>
#include <cmath>

namespace ramify::outputs {
namespace {

constexpr int n_line_places = 301;

Marker marker_of(const std::string& type) {
  if (type == "HB" || type == "NS" || type == "HH") {
    return Marker::circle;
  }
  if (type == "LP" || type == "LPC" || type == "CP" || type == "GH") {
    return Marker::square;
  }
  if (type == "BP" || type == "BPC" || type == "ZH") {
    return Marker::diamond;
  }
  return type == "AT" || type == "TP" ? Marker::cross : Marker::triangle;
}

/// Small values alone are no sign of noise, since they may be a matter of units. Noise also jumps
/// by its whole size from one point of a branch to the next.
double noise_level(const Results& results, std::size_t species) {
  constexpr double relative_noise = 1e-11;
  double size = 0;
  double jump = 0;
  double largest = 1;
  for (const StepResult& step : results.steps) {
    for (std::size_t i = 0; i < step.points.size(); ++i) {
      const Point& point = step.points[i];
      size = std::fmax(size, std::abs(at_probe(point, species)));
      largest = std::fmax(largest, std::abs(at_probe(point, 0)));
      if (i > 0 && point.type == "regular" && step.points[i - 1].branch == point.branch) {
        jump = std::fmax(
            jump, std::abs(at_probe(point, species) - at_probe(step.points[i - 1], species)));
      }
    }
  }
  const bool is_noise = results.swept.empty() && size < relative_noise * largest && jump > size / 2;
  return is_noise ? 100 * size : relative_noise * size;
}

bool is_same_state(const Point& a, const Point& b) {
  return a.type == b.type && a.parameters == b.parameters && a.probes == b.probes;
}

}  // namespace

Scene::Scene(OutputContext& output_context, const Results& run_results)
    : context(output_context), results(run_results), names(run_results.names) {
  for (std::size_t s = 0; s < n_species(); ++s) {
    noise_.push_back(noise_level(results, s));
  }
}

const Sampler& Scene::at_probes() {
  return at_probes_ ? *at_probes_ : at_probes_.emplace(Sampler::at_probes(context.system()));
}

const Sampler& Scene::on_mesh() {
  return on_mesh_ ? *on_mesh_ : on_mesh_.emplace(Sampler::on_mesh(context.system()));
}

const Sampler* Scene::along_line() {
  if (!along_line_ && (names.dimension == 1 || !context.problem().cut.empty())) {
    along_line_ = Sampler::along_cut(context.system(), n_line_places);
  }
  return along_line_ ? &*along_line_ : nullptr;
}

std::string Scene::probe_name(std::size_t probe, const Parameters& parameters) const {
  const Problem& problem = context.problem();
  if (probe >= problem.probes.size() && problem.domain.extents.empty()) {
    return "the probe";
  }
  std::string place;
  for (int axis = 0; axis < names.dimension; ++axis) {
    const Expression& coordinate = probe < problem.probes.size() ? problem.probes[probe].at(axis)
                                                                 : problem.domain.extents[axis][0];
    place += (axis > 0 ? ", " : "") + (coordinate.parameters().empty()
                                           ? pretty(coordinate.evaluate(parameters), 4)
                                           : literal(to_text(coordinate, names)));
  }
  return names.dimension == 1 ? "$x$ = " + place : "(" + place + ")";
}

std::string Scene::at_first_probe(const Parameters& parameters) const {
  return names.dimension == 0 ? "" : " at " + probe_name(0, parameters);
}

std::string Scene::settings(const StepResult& step, const Point& point) const {
  const bool has_moved = is_branch(step, step.varied.size());
  std::string text;
  for (int k = 0; k < std::ssize(point.parameters) && text.size() < 200; ++k) {
    if (point.parameters[k] != context.problem().parameters.at(k) &&
        !(has_moved && std::ranges::count(step.varied, k) > 0)) {
      text +=
          (text.empty() ? ", for " : ", ") + parameter(k) + " = " + pretty(point.parameters[k], 4);
    }
  }
  return text;
}

std::vector<std::string> Scene::point_names(const StepResult& step, const Points& points) const {
  std::vector<std::string> plain;
  for (const Point* point : points) {
    if (point->fields.contains("t")) {
      plain.push_back("$t$ = " + pretty(time_of(*point)));
    } else if (is_bifurcation(*point) || step.varied.size() != 1 || step.points.size() == 1) {
      plain.push_back(literal(point->label));
    } else {
      const int k = step.varied[0];
      plain.push_back(parameter(k) + " = " + pretty(point->parameters[k], 5));
    }
  }
  std::vector<std::string> distinct = plain;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (std::ranges::count(plain, plain[i]) > 1) {
      distinct[i] += " (" + (points[i]->label.empty() ? "last" : literal(points[i]->label)) + ")";
    }
  }
  return distinct;
}

std::string Scene::at_point(const StepResult& step, const Point& point) const {
  const std::string name = point_names(step, {&point})[0];
  return name.empty() ? "" : " at " + name;
}

void Scene::add(Figure figure) {
  if (!figure.is_empty()) {
    figures.push_back(std::move(figure));
  }
}

Figure step_figure(const StepResult& step, const std::string& kind, const std::string& detail,
                   std::string caption, Axis x, Axis y) {
  return {kind,
          step.name,
          step.name + "-" + kind + (detail.empty() ? "" : "-" + detail),
          std::move(caption),
          std::move(x),
          std::move(y)};
}

Points most_telling(const Points& candidates, std::size_t most) {
  const auto rank_of = [](const Point* p) {
    return p->type == "AT" ? 0 : is_bifurcation(*p) ? 1 : 2;
  };
  Points chosen;
  for (int rank = 0; rank < 3; ++rank) {
    Points equals;
    for (const Point* point : candidates) {
      // Each branch that passes a branch point holds it.
      const auto is_repeated = [&](const Point* other) { return is_same_state(*point, *other); };
      if (rank_of(point) == rank &&
          (point->type != "BP" || std::ranges::none_of(equals, is_repeated))) {
        equals.push_back(point);
      }
    }
    // From the far end, which says more of a branch than the start if there is room for only one.
    for (const std::size_t i : spread_indices(equals.size(), most - chosen.size())) {
      chosen.push_back(equals[rank == 1 ? i : equals.size() - 1 - i]);
    }
  }
  std::ranges::sort(chosen);
  return chosen;
}

Mark mark_of(const Point& point, Place place) {
  std::string details;
  for (const std::string key : {"omega", "period", "mode"}) {
    if (const double value = number(point, key); std::isfinite(value)) {
      details += (details.empty() ? "" : "\n") + key + " = " + pretty(value, 7);
    }
  }
  return {place, literal(point.label), details, marker_of(point.type)};
}

}  // namespace ramify::outputs
