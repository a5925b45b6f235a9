#include "ramify/study/run.hpp"

#include <fmt/core.h>

#include <optional>

#include "ramify/study/outputs.hpp"
#include "ramify/study/running_step.hpp"
#include "ramify/support/interrupt.hpp"

namespace ramify {
namespace {

StepResult skipped(const PlannedStep& plan, std::string reason) {
  return {.name = plan.name,
          .analysis = plan.analysis_name,
          .status = Status::skipped,
          .error = std::move(reason)};
}

void run_steps(const Study& study, LazySystem& system, const StepListener& listener,
               Results& results) {
  results.steps.reserve(study.steps.size());
  for (const PlannedStep& plan : study.steps) {
    const StepResult* origin = plan.from_step < 0 ? nullptr : &results.steps[plan.from_step];
    if (results.status == Status::interrupted || interrupt_requested()) {
      results.status = Status::interrupted;
      results.steps.push_back(skipped(plan, "the run was interrupted."));
    } else if (origin != nullptr && origin->status != Status::ok) {
      results.steps.push_back(skipped(
          plan, fmt::format("it starts from step '{}', which did not finish.", origin->name)));
    } else {
      results.steps.push_back(RunningStep(plan, system, origin, listener).run());
      if (results.steps.back().status != Status::ok) {
        results.status = results.steps.back().status;
      }
    }
  }
}

}  // namespace

Results run_study(const Study& study, const RunSettings& settings) {
  Results results{.title = study.title, .names = study.problem.names, .warnings = study.warnings};
  LazySystem system(study.problem);
  StepListener listener{settings.on_step, settings.on_point, {}};
  if (settings.folder.empty()) {
    run_steps(study, system, listener, results);
    return results;
  }
  OutputFolder folder(settings.folder);
  Outputs outputs(study, system, folder, results);
  listener.on_point = [&](const StepResult& step, const Point& point) {
    outputs.point_found(step, point);
    if (settings.on_point) {
      settings.on_point(step, point);
    }
  };
  listener.on_file = [&](const std::string& name, const std::string& content) {
    folder.write(name, content);
  };
  run_steps(study, system, listener, results);
  outputs.finish();
  results.files.assign(folder.files().begin(), folder.files().end());
  return results;
}

}  // namespace ramify
