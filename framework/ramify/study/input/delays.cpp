#include "ramify/study/input/delays.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ramify/support/error.hpp"

namespace ramify::input {
namespace {

void check_delay(const Expression& delay, const Names& names, const Parameters& values,
                 const std::string& key) {
  const double value = delay.evaluate(values);
  if (value >= 0 && std::isfinite(value)) {
    return;
  }
  std::string where;
  for (const int parameter : delay.parameters()) {
    where += fmt::format("{} {} = {:.10g}", where.empty() ? " at" : ",",
                         names.parameters[parameter], values[parameter]);
  }
  throw KeyError(key,
                 fmt::format("the delay '{}' is {}{}. A delay must be zero or positive.",
                             to_text(delay, names), value < 0 ? "negative" : "not finite", where));
}

}  // namespace

void check_delays(const std::vector<Expression>& delays, const Names& names,
                  const Parameters& values, const std::string& table) {
  for (const Expression& delay : delays) {
    if (const double value = delay.evaluate(values); value < 0 || !std::isfinite(value)) {
      const std::vector<int> used = delay.parameters();
      const auto least = std::ranges::min_element(used, {}, [&](int i) { return values[i]; });
      check_delay(delay, names, values,
                  used.empty() ? "model" : table + '.' + names.parameters[*least]);
    }
  }
}

void check_delays(const std::vector<Expression>& delays, const Names& names, Parameters values,
                  const std::vector<Range>& ranges) {
  for (const Expression& delay : delays) {
    const std::vector<int> used = delay.parameters();
    std::vector<Range> moving;
    std::ranges::copy_if(ranges, std::back_inserter(moving), [&](const Range& range) {
      return std::ranges::binary_search(used, range.parameter);
    });
    // No ranges keep a delay such as tau1 - tau2 positive; a curve ends where it reaches zero.
    if (moving.size() != 1) {
      continue;
    }
    const Range& range = moving.front();
    const int n_intervals = delay.operation() == Operation::parameter ? 1 : 256;
    for (int i = 0; i <= n_intervals; ++i) {
      values[range.parameter] =
          std::lerp(range.low, range.high, static_cast<double>(i) / n_intervals);
      check_delay(delay, names, values, "vary." + names.parameters[range.parameter]);
    }
  }
}

}  // namespace ramify::input
