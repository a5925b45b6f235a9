// A study, read and checked: everything that a run needs.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "ramify/analysis/analysis.hpp"
#include "ramify/analysis/output.hpp"

namespace ramify {

struct PlannedStep {
  std::string name;
  std::string analysis_name;
  std::shared_ptr<const Analysis> analysis;
  std::string place;       // file:line, for messages
  int from_step = -1;      // an earlier step, if any
  std::string from_label;  // empty for its last point
  /// Applies `set` to the parameters of the start.
  std::function<Parameters(Parameters)> apply_set;
  /// Evaluates the step's keys at those parameters. Throws InputError.
  std::function<Step(const Parameters&)> resolve;
  /// The step's keys in a canonical form, to tell whether its input has changed.
  std::string fingerprint;
};

struct PlannedOutput {
  std::string name;
  std::function<std::shared_ptr<Output>()> create;
};

struct SweepAxis {
  std::string key;  // a parameter, or a dotted key
  std::vector<Value> values;
};

struct Study {
  std::string title;
  std::filesystem::path file;
  Problem problem;
  std::vector<PlannedStep> steps;
  std::vector<PlannedOutput> outputs;  // the default ones, then the study's own
  std::vector<std::string> warnings;
  std::string resolved;  // as TOML, with overrides applied and defaults written out
  /// All that results depend on apart from the steps: model, parameters, space, files, plugins.
  std::string fingerprint;

  std::vector<SweepAxis> sweep;
  /// The study of one run of the sweep, given a value for each axis. Throws InputError.
  std::function<Study(const std::vector<Value>&)> sweep_run;
};

struct ReadSettings {
  std::vector<std::string> overrides;  // NAME=VALUE, as --set takes them
  std::vector<std::filesystem::path> plugin_paths;
};

/// Throws one InputError that lists every mistake, each with its file and line.
Study read_study(const std::filesystem::path& file, const ReadSettings& settings = {});

/// The same for text that is not on disk; `file` names it and anchors relative paths.
Study parse_study(std::string_view bytes, const std::filesystem::path& file,
                  const ReadSettings& settings = {});

}  // namespace ramify
