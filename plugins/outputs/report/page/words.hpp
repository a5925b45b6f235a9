// The parts of the page that are text.
#pragma once

#include <string>

#include "ramify/analysis/output.hpp"

namespace ramify::outputs {

/// A short plain text for a table's cell.
std::string value_text(const Value& value);

/// A paragraph for each line of the markup.
std::string paragraphs(std::string_view markup);

/// What the step found, a line each, in the markup of typeset.hpp.
std::string findings_of(const Results& results, const StepResult& step);

// These are HTML.
std::string model_section(const Problem& problem, const Results& results);
std::string findings_section(const Results& results);
std::string table_of_points(const Results& results, const StepResult& step);

}  // namespace ramify::outputs
