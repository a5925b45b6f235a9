// What the makers of figures share: the run, its samplers, and the wording of its points.
#pragma once

#include <cmath>
#include <optional>

#include "common/points.hpp"
#include "draw/figure.hpp"
#include "draw/typeset.hpp"
#include "figures/stability.hpp"
#include "ramify/system/sampling.hpp"

namespace ramify::outputs {

using Points = std::vector<const Point*>;

inline constexpr std::size_t most_drawn_species = 6;

class Scene {
public:
  Scene(OutputContext& output_context, const Results& run_results);

  OutputContext& context;
  const Results& results;
  const Names& names;

  /// So many of the species get figures.
  std::size_t n_species() const { return std::min(names.species.size(), most_drawn_species); }
  std::string species(std::size_t index) const { return symbol(names.species.at(index)); }
  std::string parameter(int index) const { return symbol(names.parameters.at(index)); }

  /// Zero for the rounding noise of an absent species, which an axis would magnify into a curve.
  double cleaned(std::size_t species, double value) const {
    return std::abs(value) < noise_[species] ? 0 : value;
  }

  const Sampler& at_probes();
  const Sampler& on_mesh();
  /// Along the interval or the cut; null if there is neither.
  const Sampler* along_line();

  /// "x = 0.5", or "the probe" if its place is not in the study.
  std::string probe_name(std::size_t probe, const Parameters& parameters) const;
  /// " at x = 0.5", and nothing for a well-mixed system.
  std::string at_first_probe(const Parameters& parameters) const;
  /// ", for a = 1": the parameters that the step does not vary and that differ from the study's.
  std::string settings(const StepResult& step, const Point& point) const;
  /// A bifurcation's label, or else where the point lies. The names differ from each other.
  std::vector<std::string> point_names(const StepResult& step, const Points& points) const;
  /// For a caption: " at HB1", or nothing for the only point of a step.
  std::string at_point(const StepResult& step, const Point& point) const;

  /// Keeps it unless it is empty.
  void add(Figure figure);
  Figures figures;

private:
  std::vector<double> noise_;
  std::optional<Sampler> at_probes_;
  std::optional<Sampler> on_mesh_;
  std::optional<Sampler> along_line_;
};

/// A figure for the step's section, with the file STEP-KIND or STEP-KIND-DETAIL.
Figure step_figure(const StepResult& step, const std::string& kind, const std::string& detail,
                   std::string caption, Axis x, Axis y);

/// At most `most` of the candidates, in their order: those that the user asked for are chosen
/// first, then bifurcations, then the rest.
Points most_telling(const Points& candidates, std::size_t most);

/// The labelled points and the last that satisfy a condition.
template <class Condition>
Points kept_points(const StepResult& step, Condition condition) {
  Points points;
  for (const Point& point : step.points) {
    if ((!point.label.empty() || &point == &step.points.back()) && condition(point)) {
      points.push_back(&point);
    }
  }
  return points;
}

Mark mark_of(const Point& point, Place place);

// The makers. Each looks at what the points hold, and adds nothing if that is not its business.
void add_diagrams(Scene& scene);
void add_parameter_maps(Scene& scene);
void add_periods(Scene& scene, const StepResult& step);
void add_spectra(Scene& scene, const StepResult& step);
void add_modes(Scene& scene, const StepResult& step);
void add_convergence(Scene& scene, const StepResult& step);
void add_orbits(Scene& scene, const StepResult& step);
void add_simulation(Scene& scene, const StepResult& step);
void add_fields(Scene& scene, const StepResult& step);
void add_sweep(Scene& scene, const StepResult& step);

}  // namespace ramify::outputs
