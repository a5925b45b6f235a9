#include "ramify/study/input/plugin_table.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ramify/support/spelling.hpp"

namespace ramify::input {
namespace {

Value evaluate(const OptionPlan::Numbers& numbers, const Parameters& parameters) {
  const Option& option = *numbers.option;
  Value::List list;
  for (const Expression& expression : numbers.values) {
    const double value = expression.evaluate(parameters);
    list.push_back(option.type == OptionType::real
                       ? Value(real_within(option.name, value, option.least, option.most))
                       : Value(integer_within(option.name, value, option.least, option.most)));
  }
  return option.type == OptionType::integers ? Value(list) : list[0];
}

void read_numbers(Reading& reading, const Node& node, const Option& option, OptionPlan& plan) {
  OptionPlan::Numbers numbers{&option, {}};
  const bool is_list = option.type == OptionType::integers && !node.children.empty();
  bool is_constant = true;
  for (const Node& item : is_list ? node.items() : std::span(&node, 1)) {
    numbers.values.push_back(reading.expressions.read(item));
    is_constant = is_constant && !numbers.values.back().contains(Operation::parameter);
  }
  if (is_constant) {
    plan.fixed.set(option.name, evaluate(numbers, {}));
  } else {
    plan.numbers.push_back(std::move(numbers));
  }
}

std::string read_choice(const Node& node, const Option& option) {
  const std::string word = node.kind == Node::Kind::text ? node.text : value_text(node);
  for (const std::string& choice : option.choices) {
    if (lower_case(choice) == lower_case(word)) {
      return choice;
    }
  }
  throw InputError(fmt::format("{} cannot be {}. {}", quote(node.key), quote(word),
                               spelling_advice(word, option.choices)));
}

std::vector<Expression> read_fields(Reading& reading, const Node& table) {
  std::vector<Expression> fields(reading.study.problem.names.species.size());
  bool sound = reading.mistakes.require_table(table);
  for (const Node& node : sound ? std::span(table.children) : std::span<const Node>()) {
    sound &= reading.mistakes.attempt(node, [&] {
      const int species = reading.expressions.species(node);
      fields[species] = reading.expressions.read(node, Depends::position_and_time);
    });
  }
  return sound ? fields : throw AlreadyReported();
}

void read_option(Reading& reading, Node& node, const Option& option, OptionPlan& plan) {
  switch (option.type) {
    case OptionType::boolean:
      plan.fixed.set(option.name, read_flag(node));
      break;
    case OptionType::integer:
    case OptionType::integers:
    case OptionType::real:
      read_numbers(reading, node, option, plan);
      break;
    case OptionType::text:
      plan.fixed.set(option.name, read_text(node));
      break;
    case OptionType::choice:
      node.text = read_choice(node, option);
      plan.fixed.set(option.name, node.text);
      break;
    case OptionType::file:
      node.text = reading.source.existing_file(read_text(node));
      reading.digests += reading.source.digest(node.text) + '\n';
      plan.fixed.set(option.name, node.text);
      break;
    case OptionType::per_species:
      plan.fields[option.name] = read_fields(reading, node);
      break;
  }
}

// Where a key that is no misspelling probably belongs.
const char* where_else(PluginKind kind) {
  switch (kind) {
    case PluginKind::model:
      return " Parameters go under [parameters].";
    case PluginKind::discretization:
      return " For another discretization, write plugin = \"NAME\".";
    case PluginKind::analysis:
      return " A parameter goes in set.NAME or vary.NAME.";
    case PluginKind::output:
      break;
  }
  return "";
}

}  // namespace

Options OptionPlan::at(const Parameters& parameters) const {
  Options options = fixed;
  for (const Numbers& entry : numbers) {
    options.set(entry.option->name, evaluate(entry, parameters));
  }
  return options;
}

const LoadedPlugin* read_plugin(Reading& reading, Node& name, PluginKind kind) {
  const LoadedPlugin* plugin = nullptr;
  reading.mistakes.attempt(name, [&] {
    plugin = &reading.source.plugins.load(read_text(name), kind, reading.source.folder);
    const bool shipped = plugin->file.parent_path() == PluginRegistry::shipped_folder();
    name.text = shipped ? plugin->name : plugin->file.string();
    reading.digests += plugin->digest + '\n';
  });
  return plugin;
}

std::optional<OptionPlan> read_options(Reading& reading, Node& table, const LoadedPlugin& plugin,
                                       std::vector<std::string> common_keys) {
  const std::string owner = "the " + kind_name(plugin.kind) + ' ' + quote(plugin.name);
  OptionPlan plan;
  bool sound = true;
  for (const Option& option : plugin.declaration.options) {
    if (option.type == OptionType::per_species && plugin.kind != PluginKind::analysis) {
      continue;  // only a step has fields, so the key is refused
    }
    const std::string& key = common_keys.emplace_back(lower_case(option.name));
    if (Node* node = table.find(key)) {
      sound &= reading.mistakes.attempt(*node, [&] { read_option(reading, *node, option, plan); });
    } else if (option.required) {
      reading.mistakes.add(table,
                           fmt::format("{} needs the key '{}': {}", owner, key, option.help));
      sound = false;
    } else if (option.fallback.kind() != Value::Kind::none) {
      // A default outside the bounds stands for "automatic", and would not be read back.
      const Value::Kind kind = option.fallback.kind();
      const bool is_number = kind == Value::Kind::integer || kind == Value::Kind::real;
      if (!is_number ||
          (option.fallback.real() >= option.least && option.fallback.real() <= option.most)) {
        table.set(key, option.fallback);
      }
      const bool single = option.type == OptionType::integers && is_number;
      plan.fixed.set(option.name,
                     single ? Value(Value::List(1, option.fallback)) : option.fallback);
    }
  }
  reading.mistakes.refuse_other_keys(table, common_keys, owner, where_else(plugin.kind));
  return sound ? std::optional(plan) : std::nullopt;
}

}  // namespace ramify::input
