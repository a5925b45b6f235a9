// Tables for spreadsheets and data frames: a step's points, their profiles in space and time, and a
// sweep's runs.
#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "ramify/analysis/output.hpp"
#include "ramify/system/sampling.hpp"
#include "table.hpp"

namespace ramify::csv {
namespace {

constexpr int n_profile_places = 201;

/// Columns for the user's names. One that is also a result's key takes its path in results.json.
struct Columns {
  std::vector<std::string> parameters;
  std::vector<std::string> species;

  Columns(const Names& names, const StepResult& step) {
    std::set<std::string> keys{"label", "type", "branch", "run", "distance"};
    for (const Point& point : step.points) {
      for (const auto& entry : point.fields.entries()) {
        keys.insert(entry.key);
      }
    }
    for (const std::string& name : names.parameters) {
      parameters.push_back(keys.contains(name) ? "parameters." + name : name);
    }
    for (const std::string& name : names.species) {
      species.push_back(keys.contains(name) ? "state." + name : name);
    }
  }
};

void set_reals(Table& table, const std::string& prefix, const std::vector<std::string>& names,
               const std::vector<double>& numbers) {
  for (std::size_t i = 0; i < std::min(names.size(), numbers.size()); ++i) {
    table.set(prefix + names[i], numbers[i]);
  }
}

bool is_scalar(const Value& value) {
  return value.kind() != Value::Kind::list && value.kind() != Value::Kind::record;
}

void set_swept_keys(Table& table, const Results& results, const Point& point) {
  if (const Value* run = point.fields.find("run")) {
    table.set("run", *run);
    for (const std::string& key : results.swept) {
      if (std::ranges::find(results.names.parameters, key) == results.names.parameters.end()) {
        table.set(key, results.runs.at(run->integer()).at(key));
      }
    }
  }
}

Table points_table(const Results& results, const StepResult& step) {
  const Columns columns(results.names, step);
  Table table;
  table.column("label");
  table.column("type");
  for (const Point& point : step.points) {
    table.start_row();
    table.set("label", point.label);
    table.set("type", point.type);
    if (!step.varied.empty()) {
      table.set("branch", point.branch);
    }
    set_swept_keys(table, results, point);
    set_reals(table, "", columns.parameters, point.parameters);
    for (std::size_t i = 0; i < point.probes.size(); ++i) {
      set_reals(table, i == 0 ? "" : "probes." + std::to_string(i) + '.',
                i == 0 ? columns.species : results.names.species, point.probes[i]);
    }
  }
  // Single numbers come before the many columns of roots and multipliers.
  for (const bool scalars : {true, false}) {
    for (std::size_t row = 0; row < step.points.size(); ++row) {
      table.select_row(row);
      for (const auto& [key, value] : step.points[row].fields.entries()) {
        if (is_scalar(value) == scalars && key != "profile") {
          table.set(key, value);
        }
      }
    }
  }
  return table;
}

/// The orbits that have a profile, over one period each.
Table orbits_table(const Results& results, const StepResult& step) {
  const Columns columns(results.names, step);
  Table table;
  for (const Point& point : step.points) {
    const Value* profile = point.fields.find("profile");
    const Value* times = profile == nullptr || profile->kind() != Value::Kind::record
                             ? nullptr
                             : profile->record().find("t");
    for (std::size_t i = 0; times != nullptr && i < times->list().size(); ++i) {
      table.start_row();
      table.set("label", point.label);
      set_swept_keys(table, results, point);
      table.set("t", times->list()[i]);
      for (std::size_t s = 0; s < columns.species.size(); ++s) {
        table.set(columns.species[s], profile->record().at(results.names.species[s]).list().at(i));
      }
    }
  }
  return table;
}

/// What a point adds to its run's row: the varied parameters, the state and the single numbers.
void set_digest(Table& table, const Columns& columns, const StepResult& step, const Point& point) {
  const std::string prefix = step.name + '.' + (point.label.empty() ? "" : point.label + '.');
  for (const int parameter : step.varied) {
    table.set(prefix + columns.parameters.at(parameter), point.parameters.at(parameter));
  }
  if (!point.probes.empty()) {
    set_reals(table, prefix, columns.species, point.probes.front());
  }
  for (const auto& [key, value] : point.fields.entries()) {
    if (value.kind() != Value::Kind::list) {
      if (key != "run" && key != "profile") {
        table.set(prefix + key, value);
      }
    } else if (!value.list().empty()) {
      table.set(prefix + key + ".0", value.list().front());
    }
  }
}

Table runs_table(const Results& results) {
  Table table;
  for (std::size_t run = 0; run < results.runs.size(); ++run) {
    table.start_row();
    table.set("run", run);
    for (const auto& [key, value] : results.runs[run].entries()) {
      table.set(key, value);
    }
  }
  for (const StepResult& step : results.steps) {
    const Columns columns(results.names, step);
    std::vector<int> n_unlabelled(results.runs.size());
    for (const Point& point : step.points) {
      n_unlabelled.at(point.fields.at("run").integer()) += point.label.empty() ? 1 : 0;
    }
    for (const Point& point : step.points) {
      const auto run = point.fields.at("run").integer();
      if (!point.label.empty() || n_unlabelled[run] == 1) {
        table.select_row(run);
        set_digest(table, columns, step, point);
      }
    }
  }
  return table;
}

void add_profile(Table& table, const Sampler& cut, const Names& names, const Columns& columns,
                 const Point& point) {
  const Value* time = point.fields.find("t");
  const auto places = cut.positions(point.parameters);
  const Samples state = cut.state(point.arrays.at(array::state), point.parameters,
                                  time != nullptr ? time->real() : 0);
  for (std::size_t i = 0; i < places.size(); ++i) {
    table.start_row();
    table.set("label", point.label.empty() ? "last" : point.label);
    table.set("distance", std::hypot(places[i][0] - places[0][0], places[i][1] - places[0][1],
                                     places[i][2] - places[0][2]));
    for (int axis = 0; axis < names.dimension; ++axis) {
      table.set(std::string(1, "xyz"[axis]), places[i].at(axis));
    }
    for (std::size_t species = 0; species < state.size(); ++species) {
      table.set(columns.species.at(species), state[species][i]);
    }
  }
}

void write_profiles(OutputContext& context, const Results& results) {
  std::optional<Sampler> cut;
  for (const StepResult& step : results.steps) {
    const Columns columns(results.names, step);
    Table table;
    for (const Point& point : step.points) {
      const auto state = point.arrays.find(array::state);
      if (state != point.arrays.end() && std::ssize(state->second) == step.unknowns) {
        if (!cut) {
          cut = Sampler::along_cut(context.system(), n_profile_places);
        }
        add_profile(table, *cut, results.names, columns, point);
      }
    }
    if (table.has_rows()) {
      context.write(step.name + ".profiles.csv", table.text());
    }
  }
}

class Csv : public Output {
public:
  static Declaration declare() {
    return {
        "Writes STEP.csv with a row per point, STEP.profiles.csv along an interval or a cut, "
        "STEP.orbits.csv with the labelled orbits in time, and "
        "sweep.runs.csv with a row per run of a sweep."};
  }

  void finish(OutputContext& context, const Results& results) override {
    for (const StepResult& step : results.steps) {
      if (step.status != Status::skipped) {
        context.write(step.name + ".csv", points_table(results, step).text());
      }
      if (const Table orbits = orbits_table(results, step); orbits.has_rows()) {
        context.write(step.name + ".orbits.csv", orbits.text());
      }
    }
    if (!results.swept.empty()) {
      context.write("sweep.runs.csv", runs_table(results).text());
    }
    if (results.names.dimension == 1 || !context.problem().cut.empty()) {
      write_profiles(context, results);
    }
  }
};

}  // namespace
}  // namespace ramify::csv

RAMIFY_PLUGIN(ramify::csv::Csv)
