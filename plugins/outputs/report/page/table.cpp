#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "common/markup.hpp"
#include "common/points.hpp"
#include "draw/typeset.hpp"
#include "page/words.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_rows = 60;
constexpr std::size_t most_unlabelled_rows = 24;
constexpr std::size_t most_species = 8;
constexpr std::size_t most_columns = 24;

struct Column {
  std::string heading;  // markup
  std::function<std::string(const Point&)> cell;
};

/// All points of a short step or a sweep, and otherwise the labelled ones and the last.
std::vector<const Point*> rows_of(const Results& results, const StepResult& step) {
  const bool has_labels =
      std::ranges::any_of(step.points, [](const Point& p) { return !p.label.empty(); });
  const bool shows_all = !results.swept.empty() ||
                         (!has_labels && step.points.size() <= most_unlabelled_rows) ||
                         !step.points_of_type("LIMIT").empty();
  std::vector<const Point*> rows;
  for (const Point& point : step.points) {
    if (shows_all || !point.label.empty() || &point == &step.points.back()) {
      rows.push_back(&point);
    }
  }
  return rows;
}

void add_field_columns(const std::vector<const Point*>& rows, std::vector<Column>& columns) {
  std::vector<std::string> keys{"run"};
  for (const Point* row : rows) {
    for (const auto& entry : row->fields.entries()) {
      const std::string& key = entry.key;
      const Value::Kind kind = entry.value.kind();
      if (kind == Value::Kind::list || kind == Value::Kind::record ||
          columns.size() >= most_columns || std::ranges::count(keys, key) > 0) {
        continue;
      }
      keys.push_back(key);
      const bool is_symbol =
          key == "omega" || key == "t" || key.ends_with('1') || key.ends_with('2');
      columns.push_back({is_symbol ? symbol(key) : literal(key), [key](const Point& point) {
                           return point.fields.contains(key) ? value_text(point.fields.at(key))
                                                             : "";
                         }});
    }
  }
}

std::vector<Column> columns_of(const Results& results, const StepResult& step,
                               const std::vector<const Point*>& rows) {
  std::vector<Column> columns;
  columns.reserve(most_columns);
  for (const std::string& key : results.swept) {
    columns.push_back({symbol(key), [&](const Point& point) {
                         return value_text(
                             results.runs.at(point.fields.at("run").integer()).at(key));
                       }});
  }
  if (std::ranges::any_of(rows, [](const Point* row) { return !row->label.empty(); })) {
    columns.push_back({"point", [](const Point& point) { return point.label; }});
  }
  for (const int k : step.varied) {
    columns.push_back({symbol(results.names.parameters[k]),
                       [k](const Point& point) { return pretty(point.parameters[k], 9); }});
  }
  for (std::size_t s = 0; s < std::min(results.names.species.size(), most_species); ++s) {
    const std::string& name = results.names.species[s];
    columns.push_back({symbol(name), [s, &name](const Point& point) -> std::string {
                         if (point.fields.contains("max") && !point.fields.contains("t")) {
                           return pretty(number(point, "min", name)) + " to " +
                                  pretty(number(point, "max", name));
                         }
                         return point.probes.empty() ? "" : pretty(at_probe(point, s));
                       }});
  }
  add_field_columns(rows, columns);
  return columns;
}

}  // namespace

std::string value_text(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::boolean:
      return value.boolean() ? "yes" : "no";
    case Value::Kind::integer:
      return with_true_minus(std::to_string(value.integer()));
    case Value::Kind::real:
      return pretty(value.real(), 7);
    case Value::Kind::complex:
      return pretty(value.complex().real(), 5) + (value.complex().imag() < 0 ? " − " : " + ") +
             pretty(std::abs(value.complex().imag()), 5) + " i";
    case Value::Kind::text:
      return shortened(value.text(), 80);
    case Value::Kind::list: {
      std::string items;
      for (const Value& item : value.list()) {
        items += (items.empty() ? "" : ", ") + value_text(item);
      }
      return shortened("[" + items + "]", 80);
    }
    default:
      return "";
  }
}

std::string table_of_points(const Results& results, const StepResult& step) {
  std::vector<const Point*> rows = rows_of(results, step);
  if (rows.empty()) {
    return "";
  }
  const std::size_t n_left_out = rows.size() > most_rows ? rows.size() - most_rows / 2 : 0;
  rows.resize(rows.size() - n_left_out);
  const std::vector<Column> columns = columns_of(results, step, rows);
  std::string html = "<div class=\"points\"><table>\n<tr>";
  for (const Column& column : columns) {
    html += "<th>" + to_html(column.heading) + "</th>";
  }
  for (const Point* row : rows) {
    html += "</tr>\n<tr>";
    for (const Column& column : columns) {
      html += "<td>" + escaped(column.cell(*row)) + "</td>";
    }
  }
  html += "</tr>\n</table></div>\n";
  return n_left_out == 0
             ? html
             : html + fmt::format("<p class=\"note\">… and {} more in results.json.</p>\n",
                                  n_left_out);
}

}  // namespace ramify::outputs
