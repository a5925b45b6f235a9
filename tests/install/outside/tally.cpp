// An output: the number of points of each step.
#include <ramify/analysis/output.hpp>

namespace {

class Tally : public ramify::Output {
public:
  static ramify::Declaration declare() { return {"Counts the points in tally.txt"}; }

  void finish(ramify::OutputContext& context, const ramify::Results& results) override {
    std::string text;
    for (const ramify::StepResult& step : results.steps) {
      text += step.name + ": " + std::to_string(step.points.size()) + '\n';
    }
    context.write("tally.txt", text);
  }
};

}  // namespace

RAMIFY_PLUGIN(Tally)
