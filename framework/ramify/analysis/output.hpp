// The Output interface: files, pictures and in situ processing. Free of Eigen.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "ramify/analysis/point.hpp"
#include "ramify/plugin/plugin.hpp"
#include "ramify/system/problem.hpp"

namespace ramify {

class System;

/// What an output sees of the run, and its way to the output folder.
class OutputContext {
public:
  virtual ~OutputContext() = default;

  virtual const Problem& problem() const = 0;
  /// Built on first use.
  virtual const System& system() = 0;
  /// The study as TOML, with overrides applied and defaults written out.
  virtual const std::string& resolved_study() const = 0;

  virtual const std::filesystem::path& folder() const = 0;
  /// Replaces a file atomically, making its folders. `name` is relative and stays inside folder().
  virtual void write(const std::filesystem::path& name, std::string_view content) = 0;
  /// By this run, or by an earlier one during a step that this one resumes or reuses. Whatever else
  /// earlier runs wrote is removed when this one ends.
  virtual bool has_written(const std::filesystem::path& name) const = 0;
  virtual void warn(std::string sentence) = 0;
};

/// An output that throws is reported and dropped; the run and the other outputs go on.
class Output : public Component {
public:
  static constexpr PluginKind kind = PluginKind::output;

  /// Before anything is computed. Throws KeyError or InputError.
  virtual void check(const Problem& /*problem*/) const {}

  /// Each point as it is found, with its arrays and without its label. `step` holds the earlier
  /// points. Not called in a sweep, nor for points that a resumed run takes from a checkpoint.
  virtual void point_found(OutputContext& /*context*/, const StepResult& /*step*/,
                           const Point& /*point*/) {}
  /// Once, however the run ends. In a sweep the points have no arrays.
  virtual void finish(OutputContext& context, const Results& results) = 0;

  /// For `ramify compare`: draws the runs in these folders together, and returns the file to open.
  /// An output that cannot returns an empty path.
  virtual std::filesystem::path compare(const std::vector<std::filesystem::path>& /*runs*/,
                                        const std::filesystem::path& /*folder*/) {
    return {};
  }
};

}  // namespace ramify
