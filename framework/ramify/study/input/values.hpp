// Reads single values: text, flags, numbers and expressions. Each function throws InputError.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ramify/expression/parser.hpp"
#include "ramify/study/input/mistakes.hpp"

namespace ramify::input {

const std::string& read_text(const Node& node);
bool read_flag(const Node& node);
/// A number, or an expression without names.
double read_constant(const Node& node);

/// Each throws a KeyError for `key` if the value is not finite, not whole or out of bounds.
double real_within(const std::string& key, double value, double least, double most);
int integer_within(const std::string& key, double value, double least, double most);
double finite_value(const std::string& key, const Expression& expression, const Parameters& values);

/// What an expression may depend on. Each includes those before it.
enum class Depends : std::uint8_t { parameters, position_and_time, species, laplacians };

/// Parses expressions in the study's names and definitions, and notes which parameters they use.
class ExpressionReader {
public:
  explicit ExpressionReader(Mistakes& mistakes) : mistakes_(mistakes) {}
  ExpressionReader(const ExpressionReader&) = delete;
  ExpressionReader& operator=(const ExpressionReader&) = delete;

  /// Until this is called, whatever needs a name throws AlreadyReported.
  void declare(const Names& names, const std::vector<Node>& definitions);
  Expression read(const Node& node, Depends depends = Depends::parameters);
  /// The index of the species or the parameter that the node's key names.
  int species(const Node& node) const;
  int parameter(const Node& node) const;

  bool is_used(int parameter) const { return used_parameters_[parameter]; }
  void warn_of_unused_definitions() const;

private:
  struct Definition {
    Node node;
    std::optional<Expression> expression;
    bool open = false;  // being parsed
    bool faulty = false;
    bool used = false;
  };
  Expression expand(Definition& definition);

  Mistakes& mistakes_;
  std::optional<Names> names_;
  Scope scope_;
  Scope field_scope_;  // where species are refused: there a coordinate hides a species of its name
  std::map<std::string, Definition> definitions_;
  int depth_ = 0;
  std::vector<bool> used_parameters_;
};

}  // namespace ramify::input
