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

/// The most operations that an expression may have when it is written out in full.
inline constexpr double max_expression_size = 1e6;

/// Equal expressions share one node, so comparing them is free and none is computed twice.
class Expression {
public:
  Expression(double constant = 0);
  static Expression parameter(int index);
  static Expression coordinate(int axis);
  static Expression time();
  static Expression species(int index);
  /// An operation from `add` onwards; one of a single operand ignores `b`. Constants are folded,
  /// and zeros and ones drop out.
  static Expression apply(Operation operation, const Expression& a, const Expression& b = {});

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
  /// Whether it is free of species, Laplacians, coordinates and time.
  bool is_in_parameters() const;
  /// The number of nodes when shared ones are written out.
  double expanded_size() const;
  /// The value of an expression in the parameters alone.
  double evaluate(std::span<const double> parameters) const;
  /// The exact derivative with respect to a leaf: a parameter, a coordinate, time or a species.
  /// A species at another delay is another leaf, and is held fixed when its delay changes.
  Expression derivative(const Expression& leaf) const;
  /// Equality of structure.
  bool same_as(const Expression& other) const;

  struct Node;
  /// The same for equal expressions while one of them lives: a key for tables.
  const Node* identity() const { return node_.get(); }

private:
  explicit Expression(std::shared_ptr<const Node> node);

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
Expression tan(const Expression& a);
Expression asin(const Expression& a);
Expression acos(const Expression& a);
Expression atan(const Expression& a);
Expression sinh(const Expression& a);
Expression cosh(const Expression& a);
Expression tanh(const Expression& a);
Expression asinh(const Expression& a);
Expression acosh(const Expression& a);
Expression atanh(const Expression& a);
Expression abs(const Expression& a);
Expression sign(const Expression& a);
Expression min(const Expression& a, const Expression& b);
Expression max(const Expression& a, const Expression& b);

/// `a` as it was a time `delay` ago; the delay depends on parameters only.
Expression delayed(const Expression& a, const Expression& delay);
/// Of a species, or of a sum of species with coefficients in the parameters.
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
