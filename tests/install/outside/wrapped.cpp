// A model that wraps existing code:  u' = D Δu + r u (1 - u(t - tau)).
#include <ramify/model/model.hpp>

namespace {

using namespace ramify;

enum Parameter : std::uint8_t { D, r, tau };

double existing_rate(double now, double past, double growth) { return growth * now * (1 - past); }

class Reaction : public PointFunction {
public:
  int n_outputs() const override { return 1; }
  const std::vector<Argument>& arguments() const override { return arguments_; }
  const std::vector<JacobianEntry>& jacobian_entries() const override { return entries_; }
  bool depends_on(Operation /*leaf*/) const override { return false; }

  void evaluate(const Batch& batch, Columns outputs) const override {
    for (std::size_t i = 0; i < batch.size; ++i) {
      outputs[0][i] =
          existing_rate(batch.arguments[0][i], batch.arguments[1][i], batch.parameters[r]);
    }
  }

  void jacobian(const Batch& batch, Columns entries) const override {
    for (std::size_t i = 0; i < batch.size; ++i) {
      entries[0][i] = batch.parameters[r] * (1 - batch.arguments[1][i]);
      entries[1][i] = -batch.parameters[r] * batch.arguments[0][i];
    }
  }

private:
  std::vector<Argument> arguments_{{0, 0.0}, {0, Expression::parameter(tau)}};
  std::vector<JacobianEntry> entries_{{0, 0}, {0, 1}};
};

class Wrapped : public Model {
public:
  static Declaration declare() { return {"Hutchinson's equation, from existing code"}; }

  std::vector<Symbol> species() const override { return {{"u", 1}}; }
  std::vector<Symbol> parameters() const override { return {{"D", 0.1}, {"r", 1}, {"tau", 1}}; }
  std::shared_ptr<const PointFunction> reaction() const override { return reaction_; }
  std::vector<DiffusionTerm> diffusion() const override {
    return {{0, 0, Expression::parameter(D)}};
  }

private:
  std::shared_ptr<const PointFunction> reaction_ = std::make_shared<Reaction>();
};

}  // namespace

RAMIFY_PLUGIN(Wrapped)
