// Typed equations to expression graphs.
#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "ramify/expression/expression.hpp"

namespace ramify {

/// The most levels of parentheses, powers and definitions inside one another.
inline constexpr int max_expression_nesting = 500;

struct Scope {
  Names names;
  /// Named sub-expressions: their names, and a lookup that may parse one on demand.
  std::vector<std::string> definition_names;
  std::function<Expression(const std::string&)> definition;
};

/// Throws InputError with the offending text, the cause and the remedy; the caller adds the place.
/// Species, `t`, delays and Laplacians are all accepted: the caller refuses what it cannot use.
Expression parse_expression(std::string_view text, const Scope& scope);

/// Why `name` cannot name a species, a parameter or a definition, if it cannot.
std::optional<std::string> name_fault(std::string_view name, int dimension);

}  // namespace ramify
