// An immutable expression graph. C++ plugins build it with operators, typed equations by parsing.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace ramify {

/// The values of all parameters: the model's own, then those that the study adds.
using Parameters = std::vector<double>;

// clang-format off
enum class Operation : std::uint8_t {
  constant, parameter, coordinate, time,
  species,    // index() is the species; its one operand is the delay, zero for the present
  laplacian,  // index() is the species
  add, subtract, multiply, divide, power, negate, min, max,
  exp, log, sqrt, abs, sign,
  sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh
};
// clang-format on

class Expression {
public:
  Expression(double constant = 0);
  static Expression parameter(int index);
  static Expression coordinate(int axis);
  static Expression time();
  static Expression species(int index);

  Operation operation() const;
  std::span<const Expression> operands() const;
  /// Of a constant.
  double constant() const;
  /// Of a parameter, coordinate, species or Laplacian.
  int index() const;

  bool is_zero() const;
  /// Whether any node has this operation.
  bool contains(Operation operation) const;
  /// The parameters that occur, in rising order.
  std::vector<int> parameters() const;
  /// The value of an expression in the parameters alone.
  double evaluate(std::span<const double> parameters) const;
  /// The exact derivative with respect to a leaf: a parameter, a coordinate, time or a species.
  Expression derivative(const Expression& leaf) const;
  /// Equality of structure.
  bool same_as(const Expression& other) const;

  struct Node;

private:
  std::shared_ptr<const Node> node_;
};

Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);
Expression operator-(const Expression& a);
Expression pow(const Expression& base, const Expression& exponent);
Expression exp(const Expression& a);
Expression log(const Expression& a);
Expression sqrt(const Expression& a);
Expression sin(const Expression& a);
Expression cos(const Expression& a);

/// `a` as it was a time `delay` ago; the delay depends on parameters only.
Expression delayed(const Expression& a, const Expression& delay);
Expression laplacian(const Expression& species);

/// What the indices of an expression stand for.
struct Names {
  std::vector<std::string> species;
  std::vector<std::string> parameters;
  int dimension = 0;  // so many of x, y, z are coordinates
};

/// Text that the parser reads back as the same expression.
std::string to_text(const Expression& expression, const Names& names);

}  // namespace ramify
