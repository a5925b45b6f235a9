// Expressions as MathML.
#pragma once

#include <string>

#include "ramify/expression/expression.hpp"

namespace ramify::outputs {

/// One <math> element per term, so that a long sum wraps between its terms.
std::string typeset_expression(const Expression& expression, const Names& names);

/// The species' derivative in time: partial on a domain, else ordinary.
std::string typeset_derivative(int species, const Names& names);

}  // namespace ramify::outputs
