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

void check_on_grid(const Expression& delay, const Names& names, Parameters& values,
                   std::span<const Range> ranges, int n_intervals, const std::string& key) {
  if (ranges.empty()) {
    check_delay(delay, names, values, key);
    return;
  }
  for (int i = 0; i <= n_intervals; ++i) {
    values[ranges[0].parameter] =
        std::lerp(ranges[0].low, ranges[0].high, static_cast<double>(i) / n_intervals);
    check_on_grid(delay, names, values, ranges.subspan(1), n_intervals, key);
  }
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
    if (!moving.empty()) {
      const bool is_plain = delay.operation() == Operation::parameter || moving.size() > 2;
      const int n_intervals = is_plain ? 1 : moving.size() == 1 ? 256 : 16;
      check_on_grid(delay, names, values, moving, n_intervals,
                    "vary." + names.parameters[moving[0].parameter]);
    }
  }
}

}  // namespace ramify::input
