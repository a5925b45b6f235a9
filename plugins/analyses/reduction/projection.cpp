#include "projection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "polynomial.hpp"
#include "ramify/support/error.hpp"
#include "ramify/support/interrupt.hpp"

namespace ramify::reduction {
namespace {

// The first keeps the file below the size of study that can be read; the second bounds the time.
constexpr std::size_t most_terms = 50'000;
constexpr double most_multiplications = 2e10;

constexpr double quadrature_rounding = 1e-13;

/// Without the rounding error of the quadrature, where the integral is a simple fraction.
double tidied(double value) {
  constexpr double denominator = 3 * 256;
  const double fraction = std::round(value * denominator) / denominator;
  return std::abs(value - fraction) <= 0.1 * quadrature_rounding * std::abs(value) ? fraction
                                                                                   : value;
}

/// Multiplies as one would write it: with powers, and with divisors last.
Expression written_product(double number, const std::vector<Expression>& factors) {
  Expression product = std::abs(number);
  for (const bool divisors : {false, true}) {
    for (std::size_t i = 0, next = 0; i < factors.size(); i = next) {
      while (next < factors.size() && factors[next].same_as(factors[i])) {
        ++next;
      }
      const auto power = static_cast<double>(next - i);
      const bool is_divisor =
          factors[i].operation() == Operation::divide && factors[i].operands()[0].same_as(1);
      if (is_divisor == divisors) {
        product = is_divisor ? product / pow(factors[i].operands()[1], power)
                             : product * pow(factors[i], power);
      }
    }
  }
  return number < 0 ? -product : product;
}

class Projector {
public:
  Projector(const System& system, const ModalBasis& basis)
      : system_(system),
        basis_(basis),
        expanded_(expand_rates(system.problem())),
        equations_(system.size()) {}

  std::vector<Equation> run() && {
    for (species_ = 0; species_ < system_.n_species(); ++species_) {
      const Matrix& values = basis_.species[species_].values;
      tests_ = basis_.weights.asDiagonal() * values;
      tests_.array().rowwise() /= tests_.cwiseProduct(values).colwise().sum().eval().array();
      add_diffusion();
      std::vector<Polynomial::value_type const*> terms;
      for (const auto& term : expanded_.rates[species_]) {
        terms.push_back(&term);
      }
      std::ranges::stable_sort(terms, {},
                               [&](const auto* term) { return species_in(term->first).size(); });
      for (const auto* term : terms) {
        add_term(term->first, term->second);
      }
    }
    return std::move(equations_);
  }

private:
  std::vector<Expression> species_in(const Monomial& monomial) const {
    std::vector<Expression> leaves;
    for (const int index : monomial) {
      if (expanded_.factors[index].operation() == Operation::species) {
        leaves.push_back(expanded_.factors[index]);
      }
    }
    return leaves;
  }

  /// Adds number * factors * field to the equations of the present species.
  void add_projection(double number, const std::vector<Expression>& factors, const Vector& field) {
    n_multiplications_ += static_cast<double>(tests_.size());
    const double rounding = quadrature_rounding * field.cwiseAbs().maxCoeff();
    const Vector integrals = tests_.transpose() * field;
    for (Index i = 0; i < integrals.size(); ++i) {
      if (!(std::abs(integrals[i]) <= rounding)) {
        equations_[system_.offset(species_) + i].push_back(
            written_product(number * tidied(integrals[i]), factors));
        ++n_terms_;
      }
    }
    if (n_terms_ > most_terms || n_multiplications_ > most_multiplications) {
      throw ComputationError(
          fmt::format("The projected equations are too large to write out (the limit is {} terms). "
                      "Take fewer modes; the other analyses work on the Galerkin model as it is.",
                      most_terms));
    }
  }

  void add_diffusion() {
    const auto& extents = system_.problem().domain.extents;
    for (const DiffusionTerm& term : system_.problem().model->diffusion()) {
      const ModalSpecies& source = basis_.species[term.species];
      for (Index j = 0; term.equation == species_ && j < source.values.cols(); ++j) {
        Expression eigenvalue;
        for (std::size_t a = 0; a < extents.size(); ++a) {
          eigenvalue = eigenvalue +
                       source.functions[j].eigenvalues[a] / pow(extents[a][1] - extents[a][0], 2);
        }
        std::vector<Expression> factors{
            term.coefficient,
            Expression::species(static_cast<int>(system_.offset(term.species) + j))};
        if (eigenvalue.operation() != Operation::constant) {
          factors.insert(factors.begin(), eigenvalue);
          add_projection(-1, factors, source.values.col(j));
        } else if (!eigenvalue.is_zero()) {
          add_projection(-tidied(eigenvalue.constant()), factors, source.values.col(j));
        }
      }
    }
  }

  Vector at_points(const Expression& function) const {
    const auto n = std::ssize(basis_.points);
    Matrix coordinates(n, 3);
    for (Index i = 0; i < n; ++i) {
      coordinates.row(i) = Eigen::RowVector3d(basis_.points[i].data());
    }
    Vector values(n);
    const Batch batch{.size = basis_.points.size(),
                      .coordinates = {&coordinates(0, 0), &coordinates(0, 1), &coordinates(0, 2)}};
    compile({function})->evaluate(batch, std::array{values.data()});
    return values;
  }

  void add_term(const Monomial& monomial, double number) {
    Vector field = Vector::Ones(basis_.weights.size());
    std::vector<Expression> factors;
    for (const int index : monomial) {
      const Expression& factor = expanded_.factors[index];
      if (factor.contains(Operation::coordinate)) {
        field.array() *= at_points(factor).array();
      } else if (factor.is_in_parameters()) {
        factors.push_back(factor);
      }
    }
    choose_functions(species_in(monomial), 0, {}, number, factors, field);
  }

  // The functions chosen so far for equal species in a row.
  struct Repeats {
    Index last = 0;
    int n_chosen = 0;
    int n_of_last = 0;
  };

  /// Replaces the species from `next` on by their functions in every way. Equal species take them
  /// in rising order, and the number gains the multinomial coefficient.
  void choose_functions(const std::vector<Expression>& leaves, std::size_t next, Repeats repeats,
                        double number, std::vector<Expression>& factors, const Vector& field) {
    if (next == leaves.size()) {
      throw_if_interrupted();
      add_projection(number, factors, field);
      return;
    }
    const Expression& leaf = leaves[next];
    if (next > 0 && !leaf.same_as(leaves[next - 1])) {
      repeats = {};
    }
    const ModalSpecies& modal = basis_.species[leaf.index()];
    const Index n_free = modal.values.cols();
    for (Index j = repeats.last; j < n_free + modal.lift_values.cols(); ++j) {
      const Repeats now{j, repeats.n_chosen + 1, j == repeats.last ? repeats.n_of_last + 1 : 1};
      factors.push_back(
          j < n_free
              ? delayed(Expression::species(static_cast<int>(system_.offset(leaf.index()) + j)),
                        leaf.operands()[0])
              : modal.lift_coefficients[j - n_free]);
      if (!factors.back().is_zero()) {
        choose_functions(leaves, next + 1, now, number * now.n_chosen / now.n_of_last, factors,
                         field.cwiseProduct(j < n_free ? modal.values.col(j)
                                                       : modal.lift_values.col(j - n_free)));
      }
      factors.pop_back();
    }
  }

  const System& system_;
  const ModalBasis& basis_;
  ExpandedRates expanded_;
  std::vector<Equation> equations_;
  int species_ = 0;  // whose equations are being made
  Matrix tests_;     // its functions times the weights, over their squared norms
  std::size_t n_terms_ = 0;
  double n_multiplications_ = 0;
};

}  // namespace

std::vector<Equation> project(const System& system, const ModalBasis& basis) {
  return Projector(system, basis).run();
}

Expression total(const Equation& equation) {
  Expression sum;
  for (const Expression& term : equation) {
    sum = sum + term;
  }
  return sum;
}

void compare_with_system(const System& system, const std::vector<Equation>& equations,
                         const Parameters& p) {
  const Index n = system.size();
  const Vector states =
      Vector::LinSpaced(n * system.n_lags(), 1, static_cast<double>(n * system.n_lags()))
          .array()
          .square()
          .sin();
  Vector expected(n);
  system.rates(states, p, expected);
  expected.array() /= system.mass().diagonal().array();

  std::vector<Expression> outputs;
  for (const Equation& equation : equations) {
    Expression size;
    for (const Expression& term : equation) {
      size = size + abs(term);
    }
    outputs.insert(outputs.end(), {total(equation), size});
  }
  const auto function = compile(outputs);
  std::vector<const double*> arguments;
  for (const Argument& argument : function->arguments()) {
    const auto& delays = system.delay_expressions();
    const auto lag =
        std::ranges::find_if(
            delays, [&](const Expression& delay) { return delay.same_as(argument.delay); }) -
        delays.begin();
    arguments.push_back(states.data() + lag * n + argument.species);
  }
  Matrix found(2, n);
  std::vector<double*> columns;
  columns.reserve(found.size());
  for (Index i = 0; i < found.size(); ++i) {
    columns.push_back(found.data() + i);
  }
  function->evaluate({.size = 1, .arguments = arguments, .parameters = p}, columns);
  for (int s = 0; s < system.n_species(); ++s) {
    const auto own = Eigen::seq(system.offset(s), system.offset(s + 1) - 1);
    const double difference = (found.row(0).transpose() - expected)(own).cwiseAbs().sum();
    if (!(difference <= 1e-9 * found(1, own).sum())) {
      throw ComputationError(fmt::format(
          "The projected equations of {} do not give the rates of the Galerkin model, so they are "
          "not written. Check that the rates are finite on the whole domain.",
          system.problem().names.species[s]));
    }
  }
}

}  // namespace ramify::reduction
