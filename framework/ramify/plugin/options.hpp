// Options are declared once. Validation, `ramify plugins` and the reference all read this.
#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "ramify/support/value.hpp"

namespace ramify {

enum class OptionType : std::uint8_t {
  boolean,
  integer,
  integers,  // one or a list; always read as a list
  real,      // a number, or an expression in the parameters
  text,
  choice,      // one of `choices`, in any letter case
  file,        // must exist; read as an absolute path
  per_species  // an expression for some species; read through Step::fields
};

struct Option {
  std::string name;
  OptionType type = OptionType::real;
  Value fallback;  // the default; none if the option may be absent or is required
  std::string help;
  double least = -std::numeric_limits<double>::infinity();
  double most = std::numeric_limits<double>::infinity();
  std::vector<std::string> choices{};
  bool required = false;
};

/// Checked options by name, with the defaults filled in.
using Options = Record;

}  // namespace ramify
