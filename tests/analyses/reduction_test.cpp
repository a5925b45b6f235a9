#include <numbers>

#include "analyses/bifurcation_studies.hpp"
#include "ramify/expression/graph.hpp"
#include "study/made_studies.hpp"
#include "support/refusals.hpp"

namespace ramify::test {
namespace {

struct Reduced {
  explicit Reduced(const std::string& toml) {
    const ScratchFolder folder;
    original = run_study(study_of(toml), {.folder = folder.path()});
    EXPECT_EQ(original.status, Status::ok)
        << original.steps.front().error << original.steps.back().error;
    study = read_study(folder.path() / "reduced.toml");
    results = run_study(study);
  }

  Results original;
  Study study;
  Results results;
};

std::string reduction(const std::string& from = "branch") {
  return step("reduced", "reduction", from);
}

void expect_same_hopf_point(const Reduced& reduced, const std::string& name) {
  const Point& expected = reduced.original.step("branch").point("HB1");
  const Point& found = reduced.results.step("branch").point("HB1");
  EXPECT_NEAR(parameter(reduced.results, found, name), parameter(reduced.original, expected, name),
              1e-10);
  EXPECT_NEAR(number(found, "omega"), number(expected, "omega"), 1e-10);
  EXPECT_TRUE(reduced.study.warnings.empty());
}

TEST(Reduction, WritesTheTwoTermModelOfThePaper) {
  const Reduced reduced(lotka_volterra("plugin = 'galerkin', modes = 2") +
                        branch("alpha = [0.37, 0.45]") + reduction("branch.HB1"));
  const Problem& problem = reduced.study.problem;
  EXPECT_EQ(problem.names.species, (std::vector<std::string>{"u1", "u2", "v1", "v2"}));
  const Expression u1 = Expression::species(0);
  const Expression coefficient = problem.model->equations()[0].derivative(u1).derivative(u1) / 2;
  EXPECT_NEAR(coefficient.evaluate(problem.parameters), -8 * 0.1 / (3 * std::numbers::pi), 1e-15);
  expect_same_hopf_point(reduced, "alpha");
}

TEST(Reduction, WorksOnASquare) {
  expect_same_hopf_point(Reduced(lotka_volterra("plugin = 'galerkin', modes = 2", 2) +
                                 branch("alpha = [0.65, 0.7]") + reduction()),
                         "alpha");
}

TEST(Reduction, KeepsParametersInTheDomainTheBoundaryAndTheHabitat) {
  const Reduced reduced(R"toml(parameters = {L = 1, edge = 0.1, "τ" = 1.4, u1 = 0.2, K = 1}
model.equations.u = '0.3*laplacian(u) + 0.01*laplacian(v) + (1.5 + u1*x)*u*(1 - u(t - τ)/K) - 0.01*u^2*v'
model.equations.v = 'laplacian(v)/2 + (u - v)*(1 + K) - v^3'
domain.x = [0, 'L']
boundary.right.u = 'edge*x'
discretization = {plugin = 'galerkin', modes = 3}
initial = {u = '0.8 - 0.7*x^2', v = 0.5}
)toml" + branch("L = [1, 2]") +
                        reduction());
  EXPECT_EQ(reduced.study.problem.names.species[0], "u_1");
  expect_same_hopf_point(reduced, "L");
}

TEST(Reduction, RunsByItselfWithoutABranch) {
  const Reduced reduced(
      "model.equations.u = 'laplacian(u) + (2 + cos(x))*u - u^3'\ninitial.u = 1.4\n" +
      cosine_modes(4) + step("stability", "stability", "") + reduction(""));
  const auto root = [](const Results& results) {
    return results.step("stability").points.at(0).fields.at("roots").list()[0].complex().real();
  };
  EXPECT_NEAR(root(reduced.results), root(reduced.original), 1e-11);
}

TEST(Reduction, RefusesWhatHasNoFormula) {
  const auto is_bad_input = [](const std::string& study, const std::vector<std::string>& words) {
    return refuses([&] { study_of(study + reduction("")); }, words);
  };
  EXPECT_TRUE(is_bad_input("model.plugin = 'fear_effect'\n" + cosine_modes(2),
                           {"polynomial", "1 + k*v(t - tau)"}));
  EXPECT_TRUE(is_bad_input(lotka_volterra("plugin = 'finite_difference'"), {"galerkin"}));
  EXPECT_TRUE(is_bad_input("model.plugin = 'delayed_logistic'\n", {"galerkin"}));
  EXPECT_TRUE(is_bad_input(
      "parameters.k = 1\nmodel.equations.u = 'laplacian(u) - exp(k*x)*u'\n" + cosine_modes(2),
      {"exp(k*x)"}));
  EXPECT_TRUE(
      is_refused("model.equations.u = 'laplacian(u) - u^5'\n" + cosine_modes(40) + reduction(""),
                 "fewer modes"));
}

}  // namespace
}  // namespace ramify::test
