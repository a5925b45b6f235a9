#include "ramify/support/spelling.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

namespace ramify {
namespace {

// Insertions, deletions, substitutions and swaps of neighbours each count one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  auto above = row;
  auto two_above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    two_above.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t differs = a[i - 1] == b[j - 1] ? 0 : 1;
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + differs});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') {
      c = static_cast<char>(c - 'A' + 'a');
    }
  }
  return lower;
}

std::string nearest_name(std::string_view name, std::span<const std::string> valid) {
  constexpr std::size_t longest_compared = 64;
  const std::string typed = lower_case(name.substr(0, longest_compared));
  std::size_t best = (typed.size() + 1) / 3 + 1;
  std::string nearest;
  for (const std::string& candidate : valid) {
    const std::size_t distance =
        edit_distance(typed, lower_case(std::string_view(candidate).substr(0, longest_compared)));
    if (distance < best) {
      best = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

std::string spelling_advice(std::string_view name, std::span<const std::string> valid) {
  if (const std::string nearest = nearest_name(name, valid); !nearest.empty()) {
    return "Did you mean '" + nearest + "'?";
  }
  constexpr std::size_t most_listed = 30;
  std::string list;
  for (const std::string& candidate : valid.first(std::min(valid.size(), most_listed))) {
    list += (list.empty() ? "Valid names: " : ", ") + candidate;
  }
  return list.empty() ? list : list + (valid.size() > most_listed ? ", ..." : ".");
}

}  // namespace ramify
