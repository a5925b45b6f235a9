#include "simplex_rules.hpp"

#include <algorithm>
#include <cmath>

#include "ramify/space/gauss.hpp"

namespace ramify {
namespace {

/// Adds the distinct permutations of a point, each with that weight.
void add_orbit(std::vector<RulePoint>& rule, std::vector<double> point, double weight) {
  std::ranges::sort(point);
  do {
    std::ranges::copy(point, rule.emplace_back(RulePoint{{}, weight}).at.begin());
  } while (std::ranges::next_permutation(point).found);
}

std::vector<RulePoint> line_rule(int order) {
  const LineRule gauss = gauss_legendre(order + 1);
  std::vector<RulePoint> rule;
  for (int q = 0; q <= order; ++q) {
    rule.push_back({{1 - gauss.points[q], gauss.points[q]}, gauss.weights[q]});
  }
  return rule;
}

std::vector<RulePoint> triangle_rule(int order) {
  std::vector<RulePoint> rule;
  const auto add = [&](double a, double weight) { add_orbit(rule, {a, a, 1 - 2 * a}, weight); };
  if (order == 1) {
    add(1.0 / 6, 1.0 / 3);
    return rule;
  }
  // Radon's seven points.
  const double root = std::sqrt(15.0);
  rule.push_back({{1.0 / 3, 1.0 / 3, 1.0 / 3}, 9.0 / 40});
  add((6 - root) / 21, (155 - root) / 1200);
  add((6 + root) / 21, (155 + root) / 1200);
  return rule;
}

std::vector<RulePoint> tetrahedron_rule(int order) {
  std::vector<RulePoint> rule;
  const auto add = [&](double a, double weight) { add_orbit(rule, {a, a, a, 1 - 3 * a}, weight); };
  if (order == 1) {
    add((5 - std::sqrt(5.0)) / 20, 0.25);
    return rule;
  }
  // The symmetric rule of fourteen points.
  add(0.31088591926330060980, 6 * 0.018781320953002641800);
  add(0.092735250310891226402, 6 * 0.012248840519393658257);
  const double a = 0.045503704125649649492;
  add_orbit(rule, {a, a, 0.5 - a, 0.5 - a}, 6 * 0.0070910034628469110730);
  return rule;
}

}  // namespace

std::vector<RulePoint> simplex_rule(const Simplex& simplex) {
  switch (simplex.dimension) {
    case 0:
      return {{{1}, 1}};
    case 1:
      return line_rule(simplex.order);
    case 2:
      return triangle_rule(simplex.order);
    default:
      return tetrahedron_rule(simplex.order);
  }
}

}  // namespace ramify
