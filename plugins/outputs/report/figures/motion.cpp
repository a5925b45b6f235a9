// Orbits and simulations at the probes: time series and phase portraits.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "draw/scale.hpp"
#include "figures/scene.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_orbits = 5;
constexpr std::size_t most_separate_orbits = 2;
constexpr std::size_t most_portrait_samples = 8000;

struct Trace {
  std::string name;
  Style style;
  bool is_periodic = false;
  Parameters parameters{};
  std::vector<double> times{};
  Samples values{};  // by species, then by time

  /// NaN outside the times, unless it is periodic.
  double at(std::size_t species, double t) const {
    if (is_periodic) {
      const double period = times.back() - times.front();
      t -= period * std::floor((t - times.front()) / period);
    }
    const auto after = std::ranges::upper_bound(times, t) - times.begin();
    if (after == 0 || after == std::ssize(times)) {
      return t == times.back() ? values[species].back() : gap().x;
    }
    return std::lerp(values[species][after - 1], values[species][after],
                     (t - times[after - 1]) / (times[after] - times[after - 1]));
  }
};

using Traces = std::vector<Trace>;

/// One trace for each probe.
Traces orbit_traces(Scene& scene, const Point& point) {
  const Frames frames = orbit_frames(scene.context, point);
  Traces traces(std::clamp<std::size_t>(point.probes.size(), 1, n_colours),
                {"", {}, true, point.parameters, {}, Samples(scene.n_species())});
  for (std::size_t frame = 0; frame < frames.size(); ++frame) {
    const Samples samples = scene.at_probes().state(frames.state(frame), point.parameters);
    for (std::size_t probe = 0; probe < traces.size(); ++probe) {
      traces[probe].times.push_back(frames.times[frame] - frames.times[0]);
      for (std::size_t s = 0; s < scene.n_species(); ++s) {
        traces[probe].values[s].push_back(samples[s].at(probe));
      }
    }
  }
  return traces;
}

/// Methods choose an orbit's phase differently. This starts it where the first harmonic of the
/// first species peaks.
Trace in_standard_phase(const Trace& trace) {
  const std::vector<double>& t = trace.times;
  const double omega = 2 * std::numbers::pi / t.back();
  const std::size_t n = t.size() - 1;
  std::complex<double> harmonic = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double start = trace.values[0][i] - trace.values[0][0];
    const double end = trace.values[0][i + 1] - trace.values[0][0];
    harmonic += (t[i + 1] - t[i]) *
                (start * std::polar(1.0, omega * t[i]) + end * std::polar(1.0, omega * t[i + 1]));
  }
  const double shift = std::fmod(std::arg(harmonic) / omega + t.back(), t.back());
  Trace shifted{trace.name, trace.style, true, trace.parameters, {0}, Samples(trace.values.size())};
  const auto first = static_cast<std::size_t>(std::ranges::upper_bound(t, shift) - t.begin());
  for (std::size_t i = first; i < first + n; ++i) {
    shifted.times.push_back(t[i <= n ? i : i - n] + (i <= n ? 0 : t.back()) - shift);
  }
  shifted.times.push_back(t.back());
  for (std::size_t s = 0; s < trace.values.size(); ++s) {
    for (const double time : shifted.times) {
      shifted.values[s].push_back(trace.at(s, time + shift));
    }
  }
  return shifted;
}

/// The words and file names of a set of traces.
struct Subject {
  std::string kind;
  std::string detail;
  std::string caption;  // follows "Phase portrait of "
};

void add_time_series(Scene& scene, const StepResult& step, const Traces& traces,
                     const Subject& subject) {
  for (std::size_t s = 0; s < scene.n_species(); ++s) {
    Figure figure =
        step_figure(step, "time", subject.detail + scene.names.species[s],
                    "Time series of " + subject.caption + ".", {"$t$"}, {scene.species(s)});
    figure.kind += " of " + subject.kind;
    for (const Trace& trace : traces) {
      Path path;
      for (std::size_t i = 0; i < trace.times.size(); ++i) {
        path.push_back({trace.times[i], trace.values[s][i]});
      }
      figure.add(trace.name, trace.style, path);
    }
    scene.add(figure);
    // A population that nearly dies out looks extinct on a linear axis.
    if (const Interval range = ranges_of(figure).y; range.low > 0 && range.high > 1e6 * range.low) {
      figure.kind += ", logarithmic";
      figure.name += "-log";
      figure.caption += " The scale is logarithmic.";
      figure.y.is_logarithmic = true;
      scene.add(std::move(figure));
    }
  }
}

/// The first species against another, or against its own past if `delay` is positive.
void add_portrait(Scene& scene, const StepResult& step, const Traces& traces,
                  const Subject& subject, std::size_t other, const Expression& delay = 0) {
  const std::string delay_name =
      delay.operation() == Operation::parameter  ? scene.parameter(delay.index())
      : delay.operation() == Operation::constant ? pretty(delay.constant())
                                                 : "(" + literal(to_text(delay, scene.names)) + ")";
  Figure figure =
      step_figure(step, "portrait", subject.detail + scene.names.species[other],
                  "Phase portrait of " + subject.caption + ".",
                  {scene.species(0) + (other == 0 ? "($t$)" : "")},
                  {scene.species(other) + (other == 0 ? "($t$ − " + delay_name + ")" : "")});
  figure.kind += " of " + subject.kind;
  for (const Trace& trace : traces) {
    // Thinning would cut across the loops, so a very long run shows only its end.
    const std::size_t n = trace.times.size();
    const std::size_t first = n - std::min(n, most_portrait_samples / traces.size());
    const double lag = delay.evaluate(trace.parameters);
    Path path;
    for (std::size_t i = first; i < n; ++i) {
      path.push_back({trace.values[0][i],
                      other == 0 ? trace.at(0, trace.times[i] - lag) : trace.values[other][i]});
    }
    figure.add(trace.name, trace.style, path);
    if (first > 0 && !trace.is_periodic && &trace == &traces[0]) {
      figure.caption += " It starts at $t$ = " + pretty(trace.times[first], 4) + ".";
    }
  }
  scene.add(std::move(figure));
}

void add_traces(Scene& scene, const StepResult& step, const Traces& traces,
                const Subject& subject) {
  for (std::size_t other = 1; other < std::min<std::size_t>(scene.n_species(), 3); ++other) {
    add_portrait(scene, step, traces, subject, other);
  }
  for (const Expression& delay : scene.context.problem().delays()) {
    if (scene.n_species() == 1 && delay.evaluate(traces.back().parameters) > 0) {
      add_portrait(scene, step, traces, subject, 0, delay);
      break;
    }
  }
  add_time_series(scene, step, traces, subject);
}

void name_by_probes(const Scene& scene, Traces& traces, const Parameters& parameters) {
  for (std::size_t probe = 0; probe < traces.size() && traces.size() > 1; ++probe) {
    traces[probe].name = scene.probe_name(probe, parameters);
  }
}

/// The orbits that other steps found at the same parameters.
Traces counterparts(Scene& scene, const StepResult& step, const Point& point) {
  const auto is_near = [](double a, double b) { return std::abs(a - b) <= 1e-9 * std::abs(a); };
  Traces traces;
  for (const StepResult& other : scene.results.steps) {
    for (const Point& candidate : other.points) {
      if (&other != &step && traces.size() < most_orbits &&
          std::ranges::equal(candidate.parameters, point.parameters, is_near) &&
          !orbit_frames(scene.context, candidate).empty()) {
        traces.push_back(in_standard_phase(orbit_traces(scene, candidate)[0]));
        traces.back().name =
            literal(other.name + (candidate.label.empty() ? "" : "." + candidate.label));
      }
    }
  }
  return traces;
}

void add_series(Scene& scene, const StepResult& step, const Point& point) {
  Traces traces = counterparts(scene, step, point);
  const std::string company = traces.empty() ? "" : ", beside the computed one";
  traces.push_back(in_standard_phase(orbit_traces(scene, point)[0]));
  traces.back().name = "series";
  traces.back().style = {"", Dash::dashed};
  add_traces(scene, step, traces,
             {"a series", point.label + "-",
              "the series' orbit" + scene.at_first_probe(point.parameters) + company + ", for " +
                  scene.point_names(step, {&point})[0]});
}

}  // namespace

void add_orbits(Scene& scene, const StepResult& step) {
  // An orbit at a Hopf point is a single state, and a simulation has figures of its own.
  const Points candidates = kept_points(step, [&](const Point& point) {
    return point.type != "HB" && !point.fields.contains("t") &&
           !orbit_frames(scene.context, point).empty();
  });
  if (candidates.empty()) {
    return;
  }
  const bool is_series = std::ranges::any_of(
      step.points, [](const Point& point) { return point.fields.contains("series"); });
  const bool has_probes = candidates[0]->probes.size() > 1;
  for (const Point* point : most_telling(candidates, most_separate_orbits)) {
    if (is_series) {
      add_series(scene, step, *point);
    } else if (has_probes) {
      Traces traces = orbit_traces(scene, *point);
      name_by_probes(scene, traces, point->parameters);
      add_traces(scene, step, traces,
                 {"an orbit", point->label + "-", "the orbit" + scene.at_point(step, *point)});
    }
  }
  if (is_series || has_probes) {
    return;
  }
  const Points points = most_telling(candidates, most_orbits);
  const std::vector<std::string> names = scene.point_names(step, points);
  Traces traces;
  for (std::size_t i = 0; i < points.size(); ++i) {
    traces.push_back(in_standard_phase(orbit_traces(scene, *points[i])[0]));
    traces.back().name = names[i];
    // The orbit of a bifurcation is neither stable nor unstable.
    traces.back().style = is_bifurcation(*points[i])
                              ? Style{"critical", Dash::dash_dotted, Marker::none, 1.5}
                              : style_of(stability_of(*points[i]));
  }
  const Parameters& parameters = points.back()->parameters;
  add_traces(scene, step, traces, {"orbits", "", "orbits" + scene.at_first_probe(parameters)});
}

void add_simulation(Scene& scene, const StepResult& step) {
  if (step.points.size() < 2 || !step.points[0].fields.contains("t")) {
    return;
  }
  const Point& first = step.points[0];
  Traces traces(std::clamp<std::size_t>(first.probes.size(), 1, n_colours),
                {"", {.width = 1.2}, false, first.parameters, {}, Samples(scene.n_species())});
  for (const Point& point : step.points) {
    for (std::size_t probe = 0; probe < traces.size(); ++probe) {
      traces[probe].times.push_back(time_of(point));
      for (std::size_t s = 0; s < scene.n_species(); ++s) {
        traces[probe].values[s].push_back(at_probe(point, s, probe));
      }
    }
  }
  name_by_probes(scene, traces, first.parameters);
  const std::string where = traces.size() > 1 ? "" : scene.at_first_probe(first.parameters);
  add_traces(scene, step, traces,
             {"a simulation", "", "the simulation" + where + scene.settings(step, first)});
}

}  // namespace ramify::outputs
