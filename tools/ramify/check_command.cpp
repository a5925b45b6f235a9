#include "check_command.hpp"

#include <fmt/core.h>

#include "ramify/study/input/mistakes.hpp"
#include "terminal.hpp"

namespace ramify::command {
namespace {

std::string space_text(const Problem& problem) {
  const int dimension = problem.domain.dimension();
  if (dimension == 0) {
    return "none: well mixed";
  }
  std::string text = problem.domain.mesh ? fmt::format("{}-D mesh", dimension) : "";
  for (const auto& [low, high] : problem.domain.extents) {
    text += fmt::format("{}[{:g}, {:g}]", text.empty() ? "" : " x ",
                        low.evaluate(problem.parameters), high.evaluate(problem.parameters));
  }
  return text + (problem.discretization ? ", " + problem.discretization_name : "");
}

std::string step_text(const Study& study, const PlannedStep& step) {
  if (step.from_step < 0) {
    return step.analysis_name;
  }
  return step.analysis_name + " from " + study.steps[step.from_step].name +
         (step.from_label.empty() ? "" : '.' + step.from_label);
}

std::string outline(const Study& study) {
  const Problem& problem = study.problem;
  std::vector<std::vector<std::string>> rows{{"species", input::comma_list(problem.names.species)}};
  const auto add = [&](const char* what, const auto& items, const auto& text_of) {
    std::vector<std::string> texts;
    texts.reserve(items.size());
    for (const auto& item : items) {
      texts.push_back(text_of(item));
    }
    if (!texts.empty()) {
      rows.push_back({what, input::comma_list(texts)});
    }
  };
  add("parameters", problem.names.parameters, [&](const std::string& name) {
    const auto index = &name - problem.names.parameters.data();
    return fmt::format("{} = {:.10g}", name, problem.parameters[index]);
  });
  add("delays", problem.delays(),
      [&](const Expression& delay) { return to_text(delay, problem.names); });
  rows.push_back({"domain", space_text(problem)});
  add("sweep", study.sweep, [](const SweepAxis& axis) {
    return fmt::format("{} ({} values)", axis.key, axis.values.size());
  });
  for (const PlannedStep& step : study.steps) {
    rows.push_back({"step", step.name + ": " + step_text(study, step)});
  }
  add("outputs", study.outputs, [](const PlannedOutput& output) { return output.name; });
  return study.file.string() + ": ok\n" + aligned(rows);
}

}  // namespace

void check(const std::filesystem::path& file, const ReadSettings& reading, bool resolved) {
  const Study study = read_study(file, reading);
  for (const std::string& warning : study.warnings) {
    print(stderr, "warning: " + warning + '\n');
  }
  print(stdout, resolved ? study.resolved : outline(study));
}

}  // namespace ramify::command
