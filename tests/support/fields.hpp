// Fields and refusals of problems that are written inside tests.
#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "ramify/expression/parser.hpp"
#include "ramify/support/error.hpp"
#include "ramify/system/system.hpp"
#include "support/studies.hpp"

namespace ramify::test {

/// The unknowns of one expression per species, at the study's parameters.
inline Vector field_of(const System& system, const std::vector<std::string>& texts,
                       double time = 0) {
  std::vector<Expression> fields;
  fields.reserve(texts.size());
  for (const std::string& text : texts) {
    fields.push_back(parse_expression(text, {.names = system.problem().names}));
  }
  return system.project(fields, system.problem().parameters, time);
}

/// The message with which a study without steps is refused; empty if it is accepted.
inline std::string refusal_of(const std::string& toml,
                              const std::vector<std::string>& overrides = {}) {
  try {
    problem_of(toml, overrides);
  } catch (const InputError& error) {
    return error.what();
  }
  return {};
}

}  // namespace ramify::test

#define EXPECT_SAYS(text, part) EXPECT_PRED_FORMAT2(testing::IsSubstring, part, text)
