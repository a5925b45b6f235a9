// The series, the continued orbit and a simulation are computed independently, and must agree.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "support/studies.hpp"

namespace ramify {
namespace {

struct Case {
  const char* model;
  const char* rest;  // of the problem
  const char* species;
  const char* parameter;
  double below;  // the Hopf point
  double beyond;
  double kick;
  double until;
};

class ThreeMethods : public testing::TestWithParam<Case> {};

TEST_P(ThreeMethods, AgreeOnTheOrbit) {
  const Case& c = GetParam();
  const Results results = test::run(fmt::format(R"(
    model.plugin = '{0}'
    parameters.{3} = {4}
    {1}
    [[step]]
    analysis = 'continuation'
    vary.{3} = [{4}, {5}]
    [[step]]
    analysis = 'lindstedt'
    from = 'continuation.HB1'
    order = 10
    at.{3} = [{5}]
    [[step]]
    analysis = 'periodic'
    from = 'continuation.HB1'
    vary.{3} = [{4}, {7}]
    at.{3} = [{5}]
    [[step]]
    analysis = 'simulation'
    from = 'continuation'
    perturb.{2} = {8}
    tolerance = 1e-9
    until = {6})",
                                                c.model, c.rest, c.species, c.parameter, c.below,
                                                c.beyond, c.until, c.beyond * 1.001, c.kick));
  for (const StepResult& step : results.steps) {
    ASSERT_EQ(step.status, Status::ok) << step.error;
  }
  const Record& orbit = results.step("periodic").point("AT1").fields;
  const auto extreme = [&](const Record& fields, const char* key) {
    return fields.at(key).record().at(c.species).real();
  };
  const double amplitude = extreme(orbit, "max") - extreme(orbit, "min");
  for (const Point* other :
       {&results.step("lindstedt").point("AT1"), &results.step("simulation").points.back()}) {
    ASSERT_TRUE(other->fields.contains("period"));
    EXPECT_NEAR(other->fields.at("period").real() / orbit.at("period").real(), 1, 1e-5);
    for (const char* key : {"min", "max"}) {
      EXPECT_NEAR(extreme(other->fields, key), extreme(orbit, key), 1e-4 * amplitude) << key;
    }
  }
}

const char* const two_terms =
    "domain.x = [0, 1]\nboundary.right = { u = 0, v = 0 }\n"
    "discretization = { plugin = 'galerkin', modes = 2 }\n"
    "initial = { u = '1.1*cos(pi*x/2)', v = '0.25*cos(pi*x/2)' }";

INSTANTIATE_TEST_SUITE_P(
    Models, ThreeMethods,
    testing::Values(Case{"delayed_logistic", "", "x", "tau", 3.4, 3.7, 0.02, 8000},
                    Case{"fear_effect", "", "u", "tau", 1.6, 1.83, 0.02, 10000},
                    Case{"ratio_dependent", "", "u", "tau", 4.8, 5.0, 0.02, 15000},
                    Case{"leslie_gower", "parameters.tau1 = 0", "Y", "tau2", 5.8, 5.875, 1.5,
                         60000},
                    Case{"lotka_volterra", two_terms, "u", "alpha", 0.4, 0.416, 0.02, 8000}),
    [](const auto& instance) { return instance.param.model; });

}  // namespace
}  // namespace ramify
