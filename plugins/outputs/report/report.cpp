// report.html: the model, the findings and the figures that the results call for.
#include <fmt/core.h>

#include <algorithm>

#include "common/markup.hpp"
#include "compare.hpp"
#include "figures/scene.hpp"
#include "page/page.hpp"
#include "page/stored.hpp"
#include "page/words.hpp"
#include "ramify/support/profile.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_study_bytes = 50'000;

/// For points of which no maker knew what to make.
void add_states_in_order(Scene& scene, const StepResult& step) {
  for (std::size_t s = 0; s < scene.n_species(); ++s) {
    Figure figure = step_figure(step, "points", scene.names.species[s],
                                "The value of " + scene.species(s) + " at each point of the step.",
                                {.label = "point", .is_integer = true}, {scene.species(s)});
    Path path;
    for (const Point& point : step.points) {
      path.push_back({static_cast<double>(path.size() + 1), at_probe(point, s)});
    }
    figure.add("", markers(path.size() > 100 ? Marker::dot : Marker::circle), path);
    scene.add(std::move(figure));
  }
}

void add_step_figures(Scene& scene, const StepResult& step) {
  if (!scene.results.swept.empty()) {
    add_sweep(scene, step);
    return;
  }
  const std::size_t n_before = scene.figures.size();
  for (const auto maker : {add_periods, add_orbits, add_simulation, add_modes, add_convergence,
                           add_fields, add_spectra}) {
    maker(scene, step);
  }
  if (scene.figures.size() == n_before && step.points.size() > 1 && !is_branch(step, 1) &&
      !is_branch(step, 2)) {
    add_states_in_order(scene, step);
  }
}

Figures make_figures(OutputContext& context, const Results& results) {
  Scene scene(context, results);
  const auto attempt = [&](const std::string& subject, const auto& action) {
    try {
      action();
    } catch (const std::exception& error) {
      context.warn(fmt::format("The report lacks figures of {}: {}", subject, error.what()));
    }
  };
  if (results.swept.empty()) {
    attempt("the branches", [&] {
      add_diagrams(scene);
      add_parameter_maps(scene);
    });
  }
  for (const StepResult& step : results.steps) {
    attempt("step '" + step.name + "'", [&] { add_step_figures(scene, step); });
  }
  return std::move(scene.figures);
}

std::string step_heading(const StepResult& step, std::size_t index) {
  const auto counted = [](auto n, const char* noun) {
    return fmt::format(", {} {}{}", n, noun, n == 1 ? "" : "s");
  };
  return fmt::format("<h2 id=\"step-{}\">{} <small>{}{}{}</small></h2>\n", index + 1,
                     escaped(step.name), escaped(step.analysis),
                     counted(step.points.size(), "point"),
                     step.unknowns > 0 ? counted(step.unknowns, "unknown") : "");
}

class Report : public Output {
public:
  static Declaration declare() {
    return {"A page with the model, the findings and the figures, and each figure as an SVG file"};
  }

  void finish(OutputContext& context, const Results& results) override {
    const ProfileScope scope("report");
    StoredRun run{results.title, status_name(results.status), "", make_figures(context, results)};
    Page page(results.title.empty() ? "ramify report" : results.title,
              [&](const auto& name, std::string_view content) { context.write(name, content); });
    page.add(model_section(context.problem(), results));
    page.add(findings_section(results));
    if (std::ranges::count(run.figures, "", &Figure::step) > 0) {
      page.add("<h2>Diagrams</h2>\n");
    }
    if (results.names.species.size() > most_drawn_species) {
      page.add(fmt::format("<p class=\"note\">The figures show the first {} species.</p>\n",
                           most_drawn_species));
    }
    std::vector<std::string> stored;
    page.add_figures(run.figures, "", stored);
    for (std::size_t i = 0; i < results.steps.size(); ++i) {
      const StepResult& step = results.steps[i];
      page.add(step_heading(step, i));
      page.add_figures(run.figures, step.name, stored);
      page.add(table_of_points(results, step));
      if (std::string findings = findings_of(results, step); !findings.empty()) {
        std::ranges::replace(findings, '\n', ' ');
        run.findings += literal(step.name) + ": " + findings + "\n";
      }
    }
    page.add("<details><summary>The study, with its defaults written out</summary>\n<pre>" +
             escaped(shortened(context.resolved_study(), most_study_bytes)) + "</pre></details>\n");
    page.write();
    context.write(stored_file, run_json(run, stored));
  }

  std::filesystem::path compare(const std::vector<std::filesystem::path>& runs,
                                const std::filesystem::path& folder) override {
    return compare_runs(runs, folder);
  }
};

}  // namespace
}  // namespace ramify::outputs

RAMIFY_PLUGIN(ramify::outputs::Report)
