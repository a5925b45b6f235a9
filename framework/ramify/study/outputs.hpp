// The output plugins of a run, kept from harming the run and each other.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ramify/study/lazy_system.hpp"
#include "ramify/study/output_folder.hpp"
#include "ramify/study/study.hpp"

namespace ramify {

class Outputs final : private OutputContext {
public:
  /// Warnings and failures go to `results`.
  Outputs(const Study& study, LazySystem& system, OutputFolder& folder, Results& results);

  void point_found(const StepResult& step, const Point& point);
  void finish();

private:
  struct Active {
    std::string name;
    std::shared_ptr<Output> output;  // null once it has failed
  };

  void attempt(Active& active, const std::function<void()>& action);

  const Problem& problem() const override { return study_.problem; }
  const System& system() override { return system_.get(); }
  const std::string& resolved_study() const override { return study_.resolved; }
  const std::filesystem::path& folder() const override { return folder_.path(); }
  void write(const std::filesystem::path& name, std::string_view content) override;
  void warn(std::string sentence) override;

  const Study& study_;
  LazySystem& system_;
  OutputFolder& folder_;
  Results& results_;
  std::vector<Active> outputs_;
};

}  // namespace ramify
