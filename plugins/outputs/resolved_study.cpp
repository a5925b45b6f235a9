// Saves the study as it was run, so that the results say how to make them again.
#include "ramify/analysis/output.hpp"

namespace ramify {
namespace {

class ResolvedStudy : public Output {
public:
  static Declaration declare() {
    return {
        "Writes study.resolved.toml: the study with overrides applied and defaults written out."};
  }

  void finish(OutputContext& context, const Results& /*results*/) override {
    context.write("study.resolved.toml", context.resolved_study());
  }
};

}  // namespace
}  // namespace ramify

RAMIFY_PLUGIN(ramify::ResolvedStudy)
