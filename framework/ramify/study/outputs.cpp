#include "ramify/study/outputs.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ramify/support/error.hpp"
#include "ramify/support/interrupt.hpp"
#include "ramify/support/profile.hpp"

namespace ramify {

Outputs::Outputs(const Study& study, LazySystem& system, OutputFolder& folder, Results& results)
    : study_(study), system_(system), folder_(folder), results_(results) {
  for (const PlannedOutput& planned : study.outputs) {
    Active& active = outputs_.emplace_back(Active{planned.name, nullptr});
    attempt(active, [&] { active.output = planned.create(); });
  }
}

void Outputs::attempt(Active& active, const std::function<void()>& action) {
  const ProfileScope scope("output");
  try {
    action();
  } catch (const Interrupted&) {
    request_interrupt();  // the step stops at its next chance, and the output is finished then
  } catch (const WriteError& error) {
    results_.errors.emplace_back(error.what());
    active.output.reset();
  } catch (const std::exception& error) {
    warn(fmt::format("The output '{}' failed and was dropped: {}", active.name, error.what()));
    active.output.reset();
  }
}

void Outputs::point_found(const StepResult& step, const Point& point) {
  for (Active& active : outputs_) {
    if (active.output) {
      attempt(active, [&] { active.output->point_found(*this, step, point); });
    }
  }
}

void Outputs::finish() {
  for (Active& active : outputs_) {
    if (results_.status == Status::ok && !results_.errors.empty()) {
      results_.status = Status::failed;
    }
    if (active.output) {
      clear_interrupt();  // what was found is written in full, even after a request to stop
      attempt(active, [&] { active.output->finish(*this, results_); });
    }
  }
}

void Outputs::write(const std::filesystem::path& name, std::string_view content) {
  folder_.write(name, content);
}

void Outputs::warn(std::string sentence) {
  if (std::ranges::find(results_.warnings, sentence) == results_.warnings.end()) {
    results_.warnings.push_back(std::move(sentence));
  }
}

}  // namespace ramify
