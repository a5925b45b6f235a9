#include "ramify/study/input/sweep_section.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "ramify/study/input/delays.hpp"
#include "ramify/study/input/keys.hpp"
#include "ramify/study/input/limits.hpp"
#include "ramify/support/spelling.hpp"

namespace ramify::input {
namespace {

bool is_range(const Node& node) {
  return node.is_table() && std::ranges::any_of(node.children, [](const Node& child) {
           const std::string key = lower_case(child.key);
           return (key == "from" || key == "to" || key == "count") && child.children.empty();
         });
}

// So that the fourth of eleven values from 0 to 1 is 0.3, as the user would have typed it.
double rounded(double value, double spacing) {
  const std::string digits = fmt::format("{:.14g}", value);
  double tidy = value;
  std::from_chars(digits.data(), digits.data() + digits.size(), tidy);
  const double noise = 4e-16 * std::abs(value);
  return std::abs(value) < 1e-12 * spacing ? 0 : std::abs(tidy - value) <= 4 * noise ? tidy : value;
}

std::vector<Value> read_range(Reading& reading, Node table) {
  for (Node& child : table.children) {
    child.key = lower_case(child.key);
  }
  reading.mistakes.refuse_other_keys(
      table, std::vector<std::string>{"from", "to", "count", "spacing"}, "a range");
  const auto number = [&](const std::string& key) {
    if (std::ranges::count(table.children, key, &Node::key) != 1) {
      throw InputError("a range needs '" + key + "' once, as in { from = 0, to = 6, count = 25 }.");
    }
    return finite_value(key, reading.expressions.read(table.child(key)),
                        reading.study.problem.parameters);
  };
  const double from = number("from");
  const double to = number("to");
  const int count = integer_within("count", number("count"), from == to ? 1 : 2, limit::sweep_runs);
  const Node* spacing = table.find("spacing");
  const bool is_log =
      spacing != nullptr && index_of(lower_case(read_text(*spacing)),
                                     std::vector<std::string>{"linear", "log"}, "spacing") == 1;
  if (is_log && !(to / from > 0 && std::isfinite(to / from))) {
    throw InputError("with spacing = \"log\", both ends must have the same sign and not be zero.");
  }
  std::vector<Value> values{from};
  for (int i = 1; i + 1 < count; ++i) {
    const double part = static_cast<double>(i) / (count - 1);
    values.emplace_back(is_log ? rounded(from * std::pow(to / from, part), 0)
                               : rounded(std::lerp(from, to, part), std::abs(to - from) / count));
  }
  if (count > 1) {
    values.emplace_back(to);
  }
  return values;
}

SweepAxis read_axis(Reading& reading, const Node& node, const std::string& key) {
  const std::vector<std::string> path = key_path(key);
  const bool is_parameter = path[0] == "parameters" && path.size() == 2;
  if (path[0] == "sweep" || path[0] == "output" || path[0] == "title") {
    throw InputError(quote(key) + " cannot be swept: it is the same for all runs.");
  }
  if (is_parameter) {
    reading.expressions.parameter(Node(path[1], Value()));
  }
  SweepAxis axis{is_parameter ? path[1] : key, {}};
  if (node.is_table()) {
    axis.values = read_range(reading, node);
    return axis;
  }
  for (const Node& item : node.items()) {
    axis.values.push_back(is_parameter ? finite_value(node.key, reading.expressions.read(item),
                                                      reading.study.problem.parameters)
                                       : item.value());
  }
  if (axis.values.empty()) {
    throw InputError(quote(key) + " has no values to sweep.");
  }
  return axis;
}

void read_axes(Reading& reading, const Node& table, const std::string& prefix,
               std::vector<SweepAxis>& axes, std::size_t& n_runs) {
  for (const Node& node : table.children) {
    const bool needs_quotes = !prefix.empty() && node.key.find('.') != std::string::npos;
    const std::string key = prefix + (needs_quotes ? '"' + node.key + '"' : node.key);
    if (node.is_table() && !node.children.empty() && !is_range(node)) {
      read_axes(reading, node, key + '.', axes, n_runs);
    } else if (n_runs <= limit::sweep_runs) {
      reading.mistakes.attempt(node, [&] {
        SweepAxis axis = read_axis(reading, node, key);
        if (std::ranges::any_of(axes, [&](const SweepAxis& other) {
              return key_path(other.key) == key_path(key);
            })) {
          throw InputError(quote(key) + " is swept twice. Keep one.");
        }
        if ((n_runs *= axis.values.size()) > limit::sweep_runs) {
          throw InputError(fmt::format("the sweep has at least {} runs, and the limit is {}.",
                                       n_runs, limit::sweep_runs));
        }
        axes.push_back(std::move(axis));
      });
    }
  }
}

// Of numbers, the first and the extremes; of anything else, all.
std::vector<Value> telling_values(const std::vector<Value>& values) {
  const bool are_numbers = std::ranges::all_of(values, [](const Value& value) {
    return value.kind() == Value::Kind::real || value.kind() == Value::Kind::integer;
  });
  constexpr std::size_t few = 16;
  if (!are_numbers || values.size() <= few) {
    return values;
  }
  const auto [least, most] = std::ranges::minmax_element(values, {}, &Value::real);
  return {values[0], values[1], *least, *most};
}

void check_all_delays(const Study& study, const std::vector<Expression>& delays, std::size_t axis,
                      Parameters& values) {
  if (axis == study.sweep.size()) {
    check_delays(delays, study.problem.names, values, "sweep");
    for (const PlannedStep& step : study.steps) {
      if (step.from_step < 0) {
        check_delays(delays, study.problem.names, step.apply_set(values), "sweep");
      }
    }
    return;
  }
  const auto& names = study.problem.names.parameters;
  const auto parameter = std::ranges::find(names, study.sweep[axis].key);
  if (parameter == names.end()) {
    check_all_delays(study, delays, axis + 1, values);
    return;
  }
  for (const Value& value : study.sweep[axis].values) {
    values[parameter - names.begin()] = value.real();
    check_all_delays(study, delays, axis + 1, values);
  }
}

}  // namespace

std::vector<SweepAxis> read_sweep(Reading& reading) {
  std::vector<SweepAxis> axes;
  std::size_t n_runs = 1;
  if (const Node* table = reading.section("sweep")) {
    read_axes(reading, *table, "", axes, n_runs);
  }
  return axes;
}

void check_sweep(const Study& study, const Node& table, Mistakes& mistakes) {
  Parameters values = study.problem.parameters;
  if (!mistakes.attempt(table,
                        [&] { check_all_delays(study, study.problem.delays(), 0, values); })) {
    return;
  }
  std::vector<Value> first;
  first.reserve(study.sweep.size());
  for (const SweepAxis& axis : study.sweep) {
    first.push_back(axis.values[0]);
  }
  for (std::size_t axis = 0; axis < first.size(); ++axis) {
    std::vector<Value> run = first;
    for (const Value& value : telling_values(study.sweep[axis].values)) {
      run[axis] = value;
      study.sweep_run(run);
    }
  }
}

}  // namespace ramify::input
