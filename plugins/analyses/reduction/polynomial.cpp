#include "polynomial.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ramify/support/error.hpp"

namespace ramify::reduction {
namespace {

constexpr std::size_t most_terms = 20'000;
// The partial results of a long sum are all kept, at about a hundred bytes a term.
constexpr std::size_t most_kept = 100 * most_terms;

class Expander {
public:
  explicit Expander(const Problem& problem) : problem_(problem) {}

  ExpandedRates run() && {
    const std::vector<Expression> rates = problem_.model->reaction_expressions();
    for (equation_ = 0; equation_ < rates.size(); ++equation_) {
      const std::vector<Expression> rate = with_powers_as_products({&rates[equation_], 1});
      NodeMap<Polynomial> polynomials;
      std::size_t n_kept = 0;
      for (const Expression& node : nodes_of(rate)) {
        if (needs_expanding(node)) {
          n_kept += (polynomials[node.identity()] = expand(node, polynomials)).size();
          check_size(n_kept, most_kept);
        }
      }
      result_.rates.push_back(take(rate[0], polynomials));
    }
    return std::move(result_);
  }

private:
  Expression on_unit_box(const Expression& node) const {
    return substitute(node, [&](const Expression& leaf) {
      if (leaf.operation() != Operation::coordinate) {
        return leaf;
      }
      const auto& [low, high] = problem_.domain.extents[leaf.index()];
      return low + (high - low) * leaf;
    });
  }

  bool needs_expanding(const Expression& node) const {
    return node.contains(Operation::species) ||
           (node.contains(Operation::coordinate) &&
            (node.contains(Operation::parameter) ||
             on_unit_box(node).contains(Operation::parameter)));
  }

  Polynomial factor(const Expression& node) {
    if (node.operation() == Operation::constant) {
      return node.is_zero() ? Polynomial() : Polynomial{{{}, node.constant()}};
    }
    if (node.operation() == Operation::negate) {
      return sum({}, factor(node.operands()[0]), -1);
    }
    const auto [entry, is_new] =
        indices_.emplace(node.identity(), static_cast<int>(result_.factors.size()));
    if (is_new) {
      result_.factors.push_back(node);
    }
    return {{{entry->second}, 1}};
  }

  Polynomial take(const Expression& node, const NodeMap<Polynomial>& polynomials) {
    const auto found = polynomials.find(node.identity());
    return found != polynomials.end() ? found->second : factor(on_unit_box(node));
  }

  Polynomial expand(const Expression& node, const NodeMap<Polynomial>& polynomials) {
    const auto operand = [&](std::size_t i) { return take(node.operands()[i], polynomials); };
    switch (node.operation()) {
      case Operation::species:
        return factor(node);
      case Operation::coordinate: {
        const auto& [low, high] = problem_.domain.extents[node.index()];
        return sum(factor(low), product(factor(high - low), factor(node)), 1);
      }
      case Operation::add:
        return sum(operand(0), operand(1), 1);
      case Operation::subtract:
        return sum(operand(0), operand(1), -1);
      case Operation::negate:
        return sum({}, operand(0), -1);
      case Operation::multiply:
        return product(operand(0), operand(1));
      case Operation::divide:
        if (!needs_expanding(node.operands()[1])) {
          return product(operand(0), factor(1 / on_unit_box(node.operands()[1])));
        }
        [[fallthrough]];
      default:
        refuse(node);
    }
  }

  [[noreturn]] void refuse(const Expression& node) const {
    constexpr double largest_quoted = 40;
    const std::string term =
        node.expanded_size() <= largest_quoted ? to_text(node, problem_.names) : "a term";
    const std::string& species = problem_.names.species[equation_];
    throw KeyError("analysis",
                   fmt::format("'reduction' needs polynomial rates, but in the rate of {}, {} {}. "
                               "The other analyses work on the Galerkin model as it is.",
                               species, term,
                               node.contains(Operation::species)
                                   ? "is no polynomial in the species"
                                   : "mixes position with parameters (or with a domain that "
                                     "depends on them), so its projection has no formula"));
  }

  void check_size(std::size_t n_terms, std::size_t most = most_terms) const {
    if (n_terms > most) {
      throw KeyError(
          "analysis",
          fmt::format("The rate of {} has too many terms for 'reduction' to multiply it out.",
                      problem_.names.species[equation_]));
    }
  }

  Polynomial sum(Polynomial a, const Polynomial& b, double sign) const {
    for (const auto& [monomial, coefficient] : b) {
      double& total = a[monomial];
      total += sign * coefficient;
      if (total == 0) {
        a.erase(monomial);
      }
    }
    check_size(a.size());
    return a;
  }

  Polynomial product(const Polynomial& a, const Polynomial& b) const {
    check_size(a.size() * b.size());
    Polynomial result;
    for (const auto& [left, x] : a) {
      for (const auto& [right, y] : b) {
        Monomial merged;
        std::ranges::merge(left, right, std::back_inserter(merged));
        check_size(merged.size());
        result[merged] += x * y;
      }
    }
    return result;
  }

  const Problem& problem_;
  std::size_t equation_ = 0;
  NodeMap<int> indices_;
  ExpandedRates result_;
};

}  // namespace

ExpandedRates expand_rates(const Problem& problem) { return Expander(problem).run(); }

}  // namespace ramify::reduction
