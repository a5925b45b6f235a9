// In situ processing: each point goes to Catalyst scripts while the study runs.
#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <tuple>

#include "common/field_encoder.hpp"
#include "ramify/support/error.hpp"
#include "ramify/support/profile.hpp"
#include "worker_process.hpp"

namespace ramify::outputs {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_branch_points = 10'000;
constexpr const char* log_file = "catalyst.log";

/// The root of the installed tree or the build tree: this file is lib/ramify/plugins/catalyst.so.
fs::path prefix() {
  Dl_info library{};
  ::dladdr(reinterpret_cast<void*>(&prefix), &library);
  return (fs::canonical(library.dli_fname).parent_path() / "../../..").lexically_normal();
}

fs::path worker_program() { return prefix() / "lib/ramify/catalyst/ramify-catalyst"; }

/// The step's points so far along their branches; of very many, a selection with the special ones.
std::vector<const Point*> points_so_far(const StepResult& step, const Point& newest) {
  const std::size_t stride = step.points.size() / most_branch_points + 1;
  std::vector<const Point*> points;
  for (std::size_t i = 0; i < step.points.size(); ++i) {
    if (i % stride == 0 || step.points[i].type != "regular") {
      points.push_back(&step.points[i]);
    }
  }
  points.push_back(&newest);
  std::ranges::sort(points, {},
                    [](const Point* p) { return std::tuple(p->branch, p->position, p->serial); });
  return points;
}

/// The places are (varied parameter or time, first species or second varied parameter, 0).
Mesh diagram_mesh(const StepResult& step, const std::vector<const Point*>& points) {
  Mesh mesh{.dimension = 1, .cells = {CellShape::line, {}}};
  for (int i = 0; i < std::ssize(points); ++i) {
    const Point& point = *points[i];
    const bool is_in_time = point.fields.contains("t");
    const double x = is_in_time            ? time_of(point)
                     : step.varied.empty() ? i
                                           : point.parameters[step.varied[0]];
    const bool is_map = !is_in_time && step.varied.size() > 1;
    mesh.nodes.push_back({x, is_map ? point.parameters[step.varied[1]] : at_probe(point, 0), 0});
    if (i > 0 && points[i - 1]->branch == point.branch) {
      mesh.cells.nodes.insert(mesh.cells.nodes.end(), {i - 1, i});
    }
  }
  return mesh;
}

std::string branch_channel(const Names& names, const StepResult& step, const Point& newest) {
  const std::vector<const Point*> points = points_so_far(step, newest);
  GridData data = describe_point(names, step, newest);
  const auto add = [&](const std::string& name, const auto& value_of) {
    NamedArray& column = data.at_nodes.emplace_back(NamedArray{name, {}});
    for (const Point* point : points) {
      column.values.push_back(value_of(*point));
    }
  };
  for (std::size_t s = 0; s < names.species.size(); ++s) {
    const std::string& name = names.species[s];
    add(name, [&](const Point& p) { return at_probe(p, s); });
    if (newest.fields.contains("period")) {
      add(name + ".min", [&](const Point& p) { return number(p, "min", name); });
      add(name + ".max", [&](const Point& p) { return number(p, "max", name); });
    }
  }
  for (std::size_t k = 0; k < names.parameters.size(); ++k) {
    add(names.parameters[k], [&](const Point& p) { return p.parameters[k]; });
  }
  for (const std::string key : {"t", "unstable", "omega", "period"}) {
    if (std::ranges::any_of(points, [&](const Point* p) { return p->fields.contains(key); })) {
      add("point." + key, [&](const Point& p) { return number(p, key); });
    }
  }
  add("point.branch", [](const Point& p) { return p.branch; });
  add("point.special",
      [](const Point& p) { return p.type != "regular" && p.type != "EP" && p.type != "AT"; });
  return vtu_file(Geometry(diagram_mesh(step, points)), data);
}

template <class Plain>
std::string_view bytes_of(const Plain& plain) {
  return {reinterpret_cast<const char*>(&plain), sizeof plain};
}

/// From Python's last traceback on, or else the last lines.
std::string telling_part(const std::string& errors) {
  constexpr std::size_t most_bytes = 1500;
  std::size_t start = errors.rfind("Traceback (most recent call last)");
  start = start == errors.npos ? 0 : start;
  if (errors.size() - start > most_bytes) {
    start = errors.find('\n', errors.size() - most_bytes) + 1;
  }
  return errors.substr(start, std::min(most_bytes, errors.find_last_not_of('\n') + 1 - start));
}

class Catalyst : public Output {
public:
  static Declaration declare() {
    return {"Runs a ParaView Catalyst script on each point while the study runs",
            {{.name = "script",
              .type = OptionType::file,
              .help = "A version-2 Catalyst script, which gets the channels \"field\" and "
                      "\"branch\". Without it, the shipped scripts render both to PNG files."},
             {.name = "live",
              .type = OptionType::boolean,
              .fallback = false,
              .help = "Connect to a ParaView on this machine (Catalyst > Connect)."},
             {.name = "port",
              .type = OptionType::integer,
              .fallback = 22222,
              .help = "The port on which that ParaView waits.",
              .least = 1,
              .most = 65535}}};
  }

  explicit Catalyst(const Options& options)
      : port_(options.at("live").boolean() ? options.at("port").integer() : 0) {
    if (const Value* script = options.find("script");
        script != nullptr && script->kind() == Value::Kind::text) {
      script_ = script->text();
    }
  }

  void check(const Problem& /*problem*/) const override {
    if (!fs::exists(worker_program())) {
      throw InputError(
          "the output 'catalyst' needs ParaView, and this ramify has none. Install the package "
          "ramify-catalyst; or, for a build from source, install paraview, paraview-dev, "
          "python3-paraview, libpython3-dev and xvfb, and run cmake again. To run without it, "
          "remove this [[output]]: the files under fields/ open in any ParaView.");
    }
  }

  void point_found(OutputContext& context, const StepResult& step, const Point& point) override {
    if (has_stopped_ || unknowns(context, point, array::state).empty()) {
      return;
    }
    const ProfileScope scope("catalyst");
    if (!worker_) {
      worker_ = std::make_unique<WorkerProcess>(command(context), context.folder());
    }
    const Offer offer{
        n_offered_, point.fields.contains("t") ? time_of(point) : static_cast<double>(n_offered_)};
    ++n_offered_;
    worker_->send(bytes_of(offer));
    Reply reply = worker_->receive();
    if (reply == Reply::wanted) {
      send_grid(encoder_.point(context, step, point));
      send_grid(branch_channel(context.problem().names, step, point));
      reply = worker_->receive();
    }
    if (reply == Reply::failed) {
      stop(context, fmt::format("at point {} of step '{}'", point.serial + 1, step.name));
    }
  }

  void finish(OutputContext& context, const Results& results) override {
    if (worker_) {
      stop(context, "");
    } else if (!has_stopped_) {
      context.warn(results.swept.empty()
                       ? "The Catalyst script did not run, as no new state was computed."
                       : "The Catalyst script did not run: a sweep sends no points to it.");
    }
  }

private:
  std::vector<std::string> command(OutputContext& context) const {
    std::vector<std::string> words{worker_program(), std::to_string(port_)};
    const fs::path shipped = prefix() / "share/ramify/catalyst";
    if (script_.empty() && context.problem().names.dimension > 0) {
      words.push_back(shipped / "render_field.py");
    }
    words.push_back(script_.empty() ? shipped / "render_diagram.py" : script_);
    return words;
  }

  void send_grid(const std::string& file) {
    worker_->send(bytes_of(std::uint64_t{file.size()}));
    worker_->send(file);
  }

  /// `failure` says where the script failed, and is empty if it has not.
  void stop(OutputContext& context, std::string failure) {
    has_stopped_ = true;
    const std::unique_ptr<WorkerProcess> worker = std::move(worker_);
    if (!worker->finish() && failure.empty()) {
      failure = "at the end of the run";
    }
    const std::string errors = worker->errors();
    if (!errors.empty()) {
      context.write(log_file, errors);
    }
    const std::string name =
        script_.empty() ? "The shipped Catalyst script" : "The Catalyst script " + script_.string();
    if (worker->is_unresponsive()) {
      context.warn(name + " did not return after the interrupt, and was stopped.");
    } else if (!failure.empty()) {
      context.warn(fmt::format(
          "{} failed {}; the study's results are not affected.{}{}", name, failure,
          worker->has_display() ? "" : " There is no display: install xvfb to render without one.",
          errors.empty() ? "" : fmt::format(" From {}:\n{}", log_file, telling_part(errors))));
    } else if (errors.find("ERR|") != errors.npos || errors.find("Traceback") != errors.npos) {
      context.warn(fmt::format("{} ran, but ParaView reported errors. See {}.", name, log_file));
    }
  }

  fs::path script_;
  std::int64_t port_;
  FieldEncoder encoder_;
  std::unique_ptr<WorkerProcess> worker_;
  std::int64_t n_offered_ = 0;
  bool has_stopped_ = false;
};

}  // namespace
}  // namespace ramify::outputs

RAMIFY_PLUGIN(ramify::outputs::Catalyst)
