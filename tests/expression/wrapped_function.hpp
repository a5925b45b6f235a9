// What a model that wraps code offers: values and Jacobians.
#pragma once

#include "ramify/expression/point_function.hpp"

namespace ramify::test {

class Wrapped final : public PointFunction {
public:
  explicit Wrapped(const PointFunction& inner) : inner_(inner) {}
  int n_outputs() const override { return inner_.n_outputs(); }
  const std::vector<Argument>& arguments() const override { return inner_.arguments(); }
  const std::vector<JacobianEntry>& jacobian_entries() const override {
    return inner_.jacobian_entries();
  }
  bool depends_on(Operation leaf) const override { return inner_.depends_on(leaf); }
  void evaluate(const Batch& batch, Columns out) const override { inner_.evaluate(batch, out); }
  void jacobian(const Batch& batch, Columns out) const override { inner_.jacobian(batch, out); }

private:
  const PointFunction& inner_;
};

}  // namespace ramify::test
