#include "ramify/system/places.hpp"

#include <fmt/core.h>

#include "ramify/space/discretization.hpp"
#include "ramify/support/error.hpp"

namespace ramify {
namespace {

std::string position_text(const Position& position, int dimension) {
  std::string text;
  for (int a = 0; a < dimension; ++a) {
    text += fmt::format("{}{:g}", a == 0 ? "[" : ", ", position[a]);
  }
  return text + "]";
}

void check_in_box(const Domain& domain, const Position& place, const Parameters& p,
                  const std::string& key, const char* what) {
  for (int a = 0; a < domain.dimension(); ++a) {
    const double low = domain.extents[a][0].evaluate(p);
    const double high = domain.extents[a][1].evaluate(p);
    const double slack = box_slack * (high - low);
    if (!(place[a] >= low - slack && place[a] <= high + slack)) {
      throw KeyError(
          key, fmt::format("The {} {} is outside the domain, whose {} runs from {:.9g} "
                           "to {:.9g}. Move it inside.",
                           what, position_text(place, domain.dimension()), "xyz"[a], low, high));
    }
  }
}

}  // namespace

Position evaluated(const PositionExpression& place, const Parameters& p) {
  return {place[0].evaluate(p), place[1].evaluate(p), place[2].evaluate(p)};
}

void check_places(const Problem& problem, const Parameters& p) {
  if (problem.domain.mesh) {
    return;
  }
  for (const PositionExpression& probe : problem.probes) {
    check_in_box(problem.domain, evaluated(probe, p), p, "domain.probe", "probe");
  }
  for (const PositionExpression& end : problem.cut) {
    check_in_box(problem.domain, evaluated(end, p), p, "domain.cut", "cut's end");
  }
}

}  // namespace ramify
