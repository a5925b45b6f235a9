// Fields for ParaView:
//
//   fields/STEP.pvd             the step's points in their order, or a simulation in time
//   fields/STEP/LABEL.vtu       a labelled point
//   fields/STEP/000012.vtu      any other, named by Point::serial
//   fields/STEP/LABEL.pvd       one period of an orbit, with its files in fields/STEP/LABEL/
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "common/field_encoder.hpp"
#include "common/markup.hpp"
#include "ramify/support/profile.hpp"

namespace ramify::outputs {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t series_bytes = std::size_t{100} << 20;
constexpr std::size_t fewest_files = 8;
constexpr std::size_t most_files = 200;
constexpr std::size_t most_orbit_files = 65;

class Collection {
public:
  void add(double time, const std::string& file) {
    entries_ += fmt::format("<DataSet timestep=\"{}\" file=\"{}\"/>\n", time, escaped(file));
  }
  void write(OutputContext& context, const fs::path& file) const {
    if (!entries_.empty()) {
      context.write(file,
                    "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n"
                    "<Collection>\n" +
                        entries_ + "</Collection>\n</VTKFile>\n");
    }
  }

private:
  std::string entries_;
};

std::string name_of(const Point& point) {
  return point.label.empty() ? fmt::format("{:06}", point.serial) : point.label;
}

fs::path file_of(const StepResult& step, const Point& point) {
  return fs::path("fields") / step.name / (name_of(point) + ".vtu");
}

/// Written for this step, by this run or the one that it resumes, and not thinned out since.
bool is_on_disk(OutputContext& context, const StepResult& step, const Point& point) {
  const fs::path file = file_of(step, point);
  return context.has_written(file) && fs::exists(context.folder() / file);
}

class Vtk : public Output {
public:
  static Declaration declare() {
    return {"States, critical eigenfunctions, orbits and simulations for ParaView, under fields/",
            {{.name = "points",
              .type = OptionType::choice,
              .fallback = "thinned",
              .help = "Which unlabelled points get a file. \"thinned\" keeps every 2nd, 4th, ... "
                      "of a long step, so that it has at most 200 files and about 100 MB. "
                      "Labelled points are always written.",
              .choices = {"thinned", "all", "labelled"}}}};
  }

  explicit Vtk(const Options& options) : points_(options.at("points").text()) {}

  void point_found(OutputContext& context, const StepResult& step, const Point& point) override {
    // Labelled points keep their arrays, and wait for their labels.
    if (!has_domain(context) || point.type != "regular" || points_ == "labelled" ||
        unknowns(context, point, array::state).empty()) {
      return;
    }
    const ProfileScope scope("vtk output");
    if (step.name != current_step_) {
      current_step_ = step.name;
      stride_ = 1;
    }
    if (points_ == "thinned") {
      thin(context, step, point);
    }
    if (point.serial % stride_ == 0) {
      write_point(context, step, point);
    }
  }

  void finish(OutputContext& context, const Results& results) override {
    if (!has_domain(context) || !results.swept.empty()) {
      return;
    }
    const ProfileScope scope("vtk output");
    for (const StepResult& step : results.steps) {
      write_series(context, step);
    }
  }

private:
  static bool has_domain(OutputContext& context) { return context.problem().names.dimension > 0; }

  std::size_t affordable_files(OutputContext& context, const Point& point, std::size_t most) {
    if (file_bytes_ == 0) {
      const Mesh mesh = drawing_mesh(context.system(), point.parameters);
      file_bytes_ = 8 * mesh.nodes.size() * (context.problem().names.species.size() + 1) +
                    2 * mesh.cells.nodes.size();
    }
    return std::clamp(series_bytes / file_bytes_, fewest_files, most);
  }

  /// A step's length is not known in advance, so every other file goes when there are too many.
  /// The stride depends on the serial alone, which makes a resumed run keep the same files.
  void thin(OutputContext& context, const StepResult& step, const Point& point) {
    const auto most = static_cast<std::int64_t>(affordable_files(context, point, most_files));
    const std::int64_t before = stride_;
    while (point.serial / stride_ >= most) {
      stride_ *= 2;
    }
    if (stride_ == before) {
      return;
    }
    for (const Point& earlier : step.points) {
      if (earlier.serial % before == 0 && earlier.serial % stride_ != 0 &&
          earlier.type == "regular" && is_on_disk(context, step, earlier)) {
        fs::remove(context.folder() / file_of(step, earlier));
      }
    }
  }

  bool write_point(OutputContext& context, const StepResult& step, const Point& point) {
    const std::string content = encoder_.point(context, step, point);
    if (!content.empty()) {
      context.write(file_of(step, point), content);
    }
    return !content.empty();
  }

  void write_orbit(OutputContext& context, const StepResult& step, const Point& point) {
    const Frames frames = orbit_frames(context, point);
    const std::string name = point.label.empty() ? "orbit" : point.label;
    const fs::path folder = fs::path("fields") / step.name;
    const std::size_t most =
        points_ == "all" ? frames.size() : affordable_files(context, point, most_orbit_files);
    Collection period;
    for (const std::size_t frame : spread_indices(frames.size(), most)) {
      const std::string file = fmt::format("{}/{:04}.vtu", name, frame);
      context.write(folder / file, encoder_.frame(context, step, point, frames, frame));
      period.add(frames.times[frame], file);
    }
    period.write(context, folder / (name + ".pvd"));
  }

  void write_series(OutputContext& context, const StepResult& step) {
    const std::set<fs::path> present = files_in(context.folder() / "fields" / step.name);
    Collection series;
    for (std::size_t i = 0; i < step.points.size(); ++i) {
      const Point& point = step.points[i];
      const fs::path file = file_of(step, point).filename();
      if (write_point(context, step, point)) {
        write_orbit(context, step, point);
      } else if (!present.contains(file) || !is_on_disk(context, step, point)) {
        continue;
      }
      const double t = number(point, "t");
      series.add(std::isnan(t) ? static_cast<double>(i) : t, step.name + "/" + file.string());
    }
    series.write(context, fs::path("fields") / (step.name + ".pvd"));
  }

  static std::set<fs::path> files_in(const fs::path& folder) {
    std::set<fs::path> names;
    std::error_code absent;
    for (const auto& entry : fs::directory_iterator(folder, absent)) {
      names.insert(entry.path().filename());
    }
    return names;
  }

  std::string points_;
  FieldEncoder encoder_;
  std::string current_step_;
  std::int64_t stride_ = 1;
  std::size_t file_bytes_ = 0;  // an estimate
};

}  // namespace
}  // namespace ramify::outputs

RAMIFY_PLUGIN(ramify::outputs::Vtk)
