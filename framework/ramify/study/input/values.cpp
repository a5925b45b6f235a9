#include "ramify/study/input/values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "ramify/study/input/limits.hpp"
#include "ramify/support/spelling.hpp"

namespace ramify::input {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

[[noreturn]] void refuse(const Node& node, const std::string& wanted) {
  throw InputError(fmt::format("{} must be {}, not {}.", quote(node.key), wanted,
                               printable(value_text(node), 60)));
}

Expression parse(const Node& node, const Scope& scope) {
  switch (node.kind) {
    case Node::Kind::integer:
      return static_cast<double>(node.integer);
    case Node::Kind::real:
      return real_within(node.key, node.real, -infinity, infinity);
    case Node::Kind::text:
      return parse_expression(node.text, scope);
    default:
      refuse(node, "a number, or an expression in quotes");
  }
}

void check_dependence(const Node& node, const Expression& expression, Depends depends) {
  const auto refuse_with = [&](Operation operation, Depends needed, const char* what) {
    if (depends < needed && expression.contains(operation)) {
      throw InputError(fmt::format(
          "{} cannot depend on {} here. It may use the parameters{}.", quote(node.key), what,
          depends == Depends::parameters ? " and pi"
          : depends == Depends::species  ? ", the species, the coordinates and t"
                                         : ", the coordinates and t"));
    }
  };
  refuse_with(Operation::laplacian, Depends::laplacians, "a Laplacian");
  refuse_with(Operation::species, Depends::species, "a species");
  refuse_with(Operation::coordinate, Depends::position_and_time, "the coordinates");
  refuse_with(Operation::time, Depends::position_and_time, "the time t");
}

}  // namespace

const std::string& read_text(const Node& node) {
  if (node.kind != Node::Kind::text) {
    refuse(node, "text in quotes");
  }
  return node.text;
}

bool read_flag(const Node& node) {
  if (node.kind == Node::Kind::boolean) {
    return node.integer != 0;
  }
  const std::string word = lower_case(node.text);
  if (word != "true" && word != "false") {
    refuse(node, "true or false");
  }
  return word == "true";
}

double read_constant(const Node& node) {
  const Expression expression = parse(node, {});
  if (expression.contains(Operation::time)) {
    refuse(node, "a constant");
  }
  return finite_value(node.key, expression, {});
}

double real_within(const std::string& key, double value, double least, double most) {
  if (!std::isfinite(value)) {
    throw KeyError(key, fmt::format("{} must be a finite number, not {}.", quote(key), value));
  }
  if (value < least && least > 0 && least < 1e-100) {
    throw KeyError(key, fmt::format("{} must be positive, not {}.", quote(key), value));
  }
  if (value < least || value > most) {
    throw KeyError(
        key, fmt::format("{} must be at {} {}, not {}.", quote(key),
                         value < least ? "least" : "most", value < least ? least : most, value));
  }
  return value;
}

int integer_within(const std::string& key, double value, double least, double most) {
  constexpr double largest = std::numeric_limits<int>::max();
  real_within(key, value, std::max(least, -largest), std::min(most, largest));
  if (value != std::round(value)) {
    throw KeyError(key, fmt::format("{} must be a whole number, not {}.", quote(key), value));
  }
  return static_cast<int>(value);
}

double finite_value(const std::string& key, const Expression& expression,
                    const Parameters& values) {
  return real_within(key, expression.evaluate(values), -infinity, infinity);
}

void ExpressionReader::declare(const Names& names, const std::vector<Node>& definitions) {
  names_ = scope_.names = names;
  used_parameters_.assign(names.parameters.size(), false);
  for (const Node& node : definitions) {
    scope_.definition_names.push_back(node.key);
    definitions_[node.key].node = node;
  }
  scope_.definition = [this](const std::string& name) {
    Definition& definition = definitions_.at(name);
    definition.used = true;
    return expand(definition);
  };
  field_scope_ = scope_;
  for (int axis = 0; axis < names.dimension; ++axis) {
    std::ranges::replace(field_scope_.names.species, std::string(1, "xyz"[axis]), std::string());
  }
  for (const Node& node : definitions) {
    mistakes_.attempt(node, [&] { expand(definitions_.at(node.key)); });
  }
}

Expression ExpressionReader::expand(Definition& definition) {
  if (definition.open) {
    throw InputError(quote(definition.node.key) + " is defined in terms of itself.");
  }
  if (!definition.expression && !definition.faulty) {
    if (depth_ == limit::definition_nesting) {
      throw InputError(fmt::format(
          "definitions are nested more than {} deep, the limit. Put each before its use.", depth_));
    }
    definition.open = true;
    ++depth_;
    definition.faulty = !mistakes_.attempt(
        definition.node, [&] { definition.expression = parse(definition.node, scope_); });
    --depth_;
    definition.open = false;
  }
  if (definition.faulty) {
    throw AlreadyReported();
  }
  return *definition.expression;
}

Expression ExpressionReader::read(const Node& node, Depends depends) {
  if (node.kind != Node::Kind::text) {
    return parse(node, scope_);
  }
  if (!names_) {
    throw AlreadyReported();
  }
  Expression expression =
      parse(node, depends == Depends::position_and_time ? field_scope_ : scope_);
  for (const int parameter : expression.parameters()) {
    used_parameters_[parameter] = true;
  }
  check_dependence(node, expression, depends);
  return expression;
}

int ExpressionReader::species(const Node& node) const {
  return names_ ? index_of(node.key, names_->species, "species") : throw AlreadyReported();
}

int ExpressionReader::parameter(const Node& node) const {
  return names_ ? index_of(node.key, names_->parameters, "parameter") : throw AlreadyReported();
}

void ExpressionReader::warn_of_unused_definitions() const {
  for (const auto& [name, definition] : definitions_) {
    if (!definition.used) {
      mistakes_.warn(definition.node, "nothing uses the definition " + quote(name) + '.');
    }
  }
}

}  // namespace ramify::input
