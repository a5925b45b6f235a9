// results.json, a point to a line. It is written as text, since a tree of a large sweep would take
// several times the memory of the results.
#include <array>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "ramify/analysis/output.hpp"

namespace ramify {
namespace {

constexpr int results_format = 1;

class JsonText {
public:
  const std::string& text() const { return text_; }

  void open(char bracket) {
    separate();
    text_ += bracket;
    needs_comma_ = false;
  }

  void close(char bracket) {
    text_ += bracket;
    needs_comma_ = true;
  }

  JsonText& line(int depth) {
    text_ += needs_comma_ ? ",\n" : "\n";
    text_.append(depth, ' ');
    needs_comma_ = false;
    return *this;
  }

  JsonText& key(const std::string& name) {
    string(name);
    text_ += ": ";
    needs_comma_ = false;
    return *this;
  }

  void string(const std::string& content) {
    separate();
    if (std::ranges::all_of(content, is_plain)) {
      text_.append(1, '"').append(content).append(1, '"');
    } else {
      text_ +=
          nlohmann::json(content).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    }
  }

  void strings(const std::vector<std::string>& contents) {
    open('[');
    for (const std::string& content : contents) {
      string(content);
    }
    close(']');
  }

  /// The shortest text that reads back as the same number, and as a real one.
  void real(double number) {
    if (!std::isfinite(number)) {
      literal("null");
      return;
    }
    std::array<char, 32> buffer{};
    const std::string_view digits(buffer.data(),
                                  std::to_chars(buffer.begin(), buffer.end(), number).ptr);
    literal(digits);
    if (digits.find_first_of(".e") == std::string_view::npos) {
      text_ += ".0";
    }
  }

  void named_reals(const std::vector<std::string>& names, const std::vector<double>& numbers) {
    open('{');
    for (std::size_t i = 0; i < std::min(names.size(), numbers.size()); ++i) {
      key(names[i]).real(numbers[i]);
    }
    close('}');
  }

  void entries(const Record& record) {
    for (const auto& [name, content] : record.entries()) {
      key(name).value(content);
    }
  }

  void value(const Value& content) {
    switch (content.kind()) {
      case Value::Kind::none:
        return literal("null");
      case Value::Kind::boolean:
        return literal(content.boolean() ? "true" : "false");
      case Value::Kind::integer:
        return literal(std::to_string(content.integer()));
      case Value::Kind::real:
        return real(content.real());
      case Value::Kind::text:
        return string(content.text());
      case Value::Kind::complex:
        open('{');
        key("re").real(content.complex().real());
        key("im").real(content.complex().imag());
        return close('}');
      case Value::Kind::list:
        open('[');
        for (const Value& element : content.list()) {
          value(element);
        }
        return close(']');
      case Value::Kind::record:
        open('{');
        entries(content.record());
        return close('}');
    }
  }

private:
  static bool is_plain(char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; }

  void separate() {
    if (needs_comma_) {
      text_ += ", ";
    }
    needs_comma_ = true;
  }

  void literal(std::string_view word) {
    separate();
    text_ += word;
  }

  std::string text_;
  bool needs_comma_ = false;
};

void write_point(JsonText& json, const Names& names, const StepResult& step, const Point& point) {
  json.open('{');
  json.key("type").string(point.type);
  if (!point.label.empty()) {
    json.key("label").string(point.label);
  }
  if (!step.varied.empty()) {
    json.key("branch").value(point.branch);
  }
  json.key("parameters").named_reals(names.parameters, point.parameters);
  if (!point.probes.empty()) {
    json.key("state").named_reals(names.species, point.probes.front());
  }
  if (point.probes.size() > 1) {
    json.key("probes").open('[');
    for (const auto& probe : point.probes) {
      json.named_reals(names.species, probe);
    }
    json.close(']');
  }
  json.entries(point.fields);
  json.close('}');
}

void write_step(JsonText& json, const Names& names, const StepResult& step) {
  json.open('{');
  json.key("analysis").string(step.analysis);
  json.key("status").string(status_name(step.status));
  if (!step.error.empty()) {
    json.key("error").string(step.error);
  }
  if (!step.fields.contains("unknowns")) {
    json.key("unknowns").value(step.unknowns);
  }
  json.key("seconds").real(step.seconds);
  json.key("varied").open('[');
  for (const int parameter : step.varied) {
    json.string(names.parameters.at(parameter));
  }
  json.close(']');
  json.line(3).key("findings").strings(step.findings);
  json.line(3).key("warnings").strings(step.warnings);
  for (const auto& [name, content] : step.fields.entries()) {
    json.line(3).key(name).value(content);
  }
  json.line(3).key("points").open('[');
  for (const Point& point : step.points) {
    write_point(json.line(4), names, step, point);
  }
  json.close(']');
  json.close('}');
}

void write_runs(JsonText& json, const Results& results) {
  json.line(1).key("swept").strings(results.swept);
  json.line(1).key("runs").open('[');
  for (const Record& run : results.runs) {
    json.line(2).open('{');
    json.entries(run);
    json.close('}');
  }
  json.close(']');
}

class Json : public Output {
public:
  static Declaration declare() { return {"Writes results.json: every step with all its points."}; }

  void finish(OutputContext& context, const Results& results) override {
    JsonText json;
    json.open('{');
    json.key("format").value(results_format);
    json.key("status").string(status_name(results.status));
    json.key("title").string(results.title);
    json.line(1).key("species").strings(results.names.species);
    json.line(1).key("parameters").strings(results.names.parameters);
    json.line(1).key("warnings").strings(results.warnings);
    json.line(1).key("errors").strings(results.errors);
    if (!results.swept.empty()) {
      write_runs(json, results);
    }
    json.line(1).key("steps").open('{');
    for (const StepResult& step : results.steps) {
      write_step(json.line(2).key(step.name), results.names, step);
    }
    json.close('}');
    json.close('}');
    context.write("results.json", json.text() + '\n');
  }
};

}  // namespace
}  // namespace ramify

RAMIFY_PLUGIN(ramify::Json)
