// One pass over a study. Each section's reader records its mistakes and goes on, and rewrites its
// part of the document into the resolved study: defaults written out, paths made absolute.
#pragma once

#include <string>
#include <vector>

#include "ramify/study/input/mistakes.hpp"
#include "ramify/study/input/source.hpp"
#include "ramify/study/input/values.hpp"
#include "ramify/study/study.hpp"

namespace ramify::input {

struct Reading {
  Reading(Source& shared, Mistakes& found, Node document)
      : source(shared), mistakes(found), root(std::move(document)), expressions(found) {}

  Source& source;
  Mistakes& mistakes;
  Node root;
  ExpressionReader expressions;
  Study study;
  /// Whether the problem is whole, so that plugins can be asked to check it.
  bool problem_is_sound = false;
  /// Of the files and plugins read since it was last cleared.
  std::string digests;

  /// Null if the section is missing, or is no table.
  Node* section(std::string_view name) {
    Node* node = root.find(name);
    return node != nullptr && mistakes.require_table(*node) ? node : nullptr;
  }
};

/// Reads a mesh if there is one. Comes first, since the coordinates are names.
void read_dimension(Reading& reading);
/// [model], [parameters] and [initial].
void read_model(Reading& reading);
/// [domain], [boundary] and [discretization].
void read_space(Reading& reading);
void read_steps(Reading& reading);
void read_outputs(Reading& reading);
/// Comes last.
void check_parameters_are_used(Reading& reading);

}  // namespace ramify::input
