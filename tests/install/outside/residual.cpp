// An analysis: how far the initial guess is from a steady state.
#include <ramify/analysis/steady_points.hpp>

namespace {

using namespace ramify;

class Residual : public Analysis {
public:
  static Declaration declare() {
    return {"The size of the rates at the initial guess",
            {{"scale", OptionType::real, 1.0, "Multiplies the result."}}};
  }

  Needs needs() const override { return {}; }

  void run(StepContext& context) const override {
    const System& system = context.system();
    const Parameters& p = context.parameters();
    const Vector u = starting_guess(context);
    const double scale = context.step().options.at("scale").real();

    Point point = state_point(Sampler::at_probes(system), u, p);
    point.fields.set("residual", scale * system.steady_residual(u, p).norm());
    context.add(std::move(point));
  }
};

}  // namespace

RAMIFY_PLUGIN(Residual)
