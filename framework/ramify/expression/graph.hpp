// Walks over expression graphs. Each visits a shared node once, and none recurses. A species counts
// as a leaf: its delay is not entered.
#pragma once

#include <functional>
#include <unordered_map>

#include "ramify/expression/expression.hpp"

namespace ramify {

/// Keyed by Expression::identity(). The expressions must outlive their entries.
template <class Value>
using NodeMap = std::unordered_map<const Expression::Node*, Value>;

/// The distinct nodes from left to right, each after its operands.
std::vector<Expression> nodes_of(std::span<const Expression> roots);
std::vector<Expression> nodes_of(const Expression& root);

using Replacement = std::function<Expression(const Expression&)>;
using Combination = std::function<Expression(Operation, const Expression&, const Expression&)>;

/// Builds the graphs again from the leaves up; `combine` stands in for Expression::apply.
std::vector<Expression> rewrite(std::span<const Expression> roots, const Replacement& replace_leaf,
                                const Combination& combine);
Expression substitute(const Expression& root, const Replacement& replace_leaf);
/// Multiplies out small whole powers, which is faster and has no singularity at zero.
std::vector<Expression> with_powers_as_products(std::span<const Expression> roots);

/// The derivative of one operation with respect to its first or second operand.
Expression partial(const Expression& node, std::size_t operand);

struct LeafDerivative {
  Expression leaf;
  Expression derivative;
};

/// The derivatives with respect to all leaves of one kind, without those that are plainly zero.
std::vector<LeafDerivative> gradient(const Expression& root, Operation kind);

/// Whether the leaves of one kind enter linearly, with coefficients in the parameters alone.
bool is_linear(const Expression& root, Operation kind);

}  // namespace ramify
