// A vector function f(arguments, x, t, p), evaluated over batches of points.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "ramify/expression/expression.hpp"

namespace ramify {

/// One input of a function: a species, now (zero delay) or some time ago.
struct Argument {
  int species = 0;
  Expression delay;
};

/// A derivative of an output with respect to an argument that is not identically zero.
struct JacobianEntry {
  int output = 0;
  int argument = 0;
};

/// Every pointer leads to `size` numbers, one per point. In a batch that is a direction or a higher
/// Taylor coefficient, a null pointer or an empty span stands for zeros.
struct Batch {
  std::size_t size = 0;
  std::span<const double* const> arguments;
  std::array<const double*, 3> coordinates{};
  std::span<const double> parameters;
  double time = 0;
};

/// One array of Batch::size numbers per result. It must not overlap an input.
using Columns = std::span<double* const>;

class PointFunction {
public:
  virtual ~PointFunction() = default;

  virtual int n_outputs() const = 0;
  virtual const std::vector<Argument>& arguments() const = 0;
  virtual const std::vector<JacobianEntry>& jacobian_entries() const = 0;
  /// Whether the outputs depend on Operation::time or on Operation::coordinate.
  virtual bool depends_on(Operation leaf) const = 0;

  /// One column per output.
  virtual void evaluate(const Batch& batch, Columns outputs) const = 0;
  /// One column per Jacobian entry.
  virtual void jacobian(const Batch& batch, Columns entries) const = 0;

  /// The derivative of the Jacobian entries along `direction`. The default takes differences.
  virtual void jacobian_derivative(const Batch& batch, const Batch& direction,
                                   Columns entries) const;

  /// With inputs sum_k series[k] eps^k, outputs[k] receives the coefficient of eps^k. The default
  /// takes differences up to highest_order() and throws ComputationError beyond it.
  virtual void taylor(std::span<const Batch> series, std::span<const Columns> outputs) const;
  virtual int highest_order() const;

  /// False if a point lies at a kink or a singularity, or the points lie on both sides of one:
  /// there Taylor coefficients mean nothing.
  virtual bool is_smooth(const Batch& batch) const;
};

/// Compiles expressions without Laplacians to a flat tape with exact derivatives of any order.
std::shared_ptr<const PointFunction> compile(const std::vector<Expression>& outputs);

}  // namespace ramify
