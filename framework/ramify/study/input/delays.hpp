// No delay may be negative.
#pragma once

#include <vector>

#include "ramify/analysis/analysis.hpp"

namespace ramify::input {

/// Throws KeyError if a delay is negative or undefined at these parameters. The key is `table`
/// followed by the name of a parameter of that delay.
void check_delays(const std::vector<Expression>& delays, const Names& names,
                  const Parameters& values, const std::string& table);

/// The same on a grid over the ranges, with the key vary.NAME.
void check_delays(const std::vector<Expression>& delays, const Names& names, Parameters values,
                  const std::vector<Range>& ranges);

}  // namespace ramify::input
