// Seeded random expressions in two species (one also delayed), two parameters, x and t.
#pragma once

#include <random>

#include "ramify/expression/expression.hpp"

namespace ramify::test {

inline Names random_names() { return {{"u", "v"}, {"a", "tau"}, 1}; }

/// Every function's argument is kept inside its domain.
inline Expression random_expression(std::mt19937& random, int depth, bool with_kinks) {
  const auto pick = [&](unsigned n) { return static_cast<int>(random() % n); };
  if (depth == 0) {
    const std::vector<Expression> leaves{Expression::species(0),
                                         Expression::species(1),
                                         delayed(Expression::species(1), Expression::parameter(1)),
                                         Expression::parameter(0),
                                         Expression::coordinate(0),
                                         Expression::time(),
                                         (pick(200) - 100) / 70.0};
    return leaves[pick(leaves.size())];
  }
  const Expression a = random_expression(random, depth - 1, with_kinks);
  const Expression b = random_expression(random, pick(depth), with_kinks);
  const Expression positive = 1.5 + sin(a);
  const Expression small = 0.7 * cos(a);
  const std::vector<Expression> choices{a + b,
                                        a - b,
                                        a * b,
                                        a * b + a,
                                        b - a * b,
                                        a * b - b,
                                        a * b * a,
                                        -a,
                                        b / positive,
                                        pow(positive, tanh(b)),
                                        pow(positive, -2),
                                        pow(small, 3),
                                        pow(positive, 2.5),
                                        exp(small),
                                        log(positive),
                                        sqrt(positive),
                                        tan(small),
                                        asin(small),
                                        acos(small),
                                        atan(a),
                                        sinh(small),
                                        cosh(small),
                                        asinh(a),
                                        acosh(1 + positive),
                                        atanh(small),
                                        abs(a - 0.123),
                                        min(a, b + 0.123),
                                        max(a, b + 0.123)};
  return choices[pick(choices.size() - (with_kinks ? 0 : 3))];
}

}  // namespace ramify::test
