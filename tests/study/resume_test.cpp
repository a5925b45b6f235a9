// Every analysis, interrupted at seeded points and resumed, must give the very same bytes.
#include <gtest/gtest.h>

#include <random>

#include "made_studies.hpp"
#include "ramify/support/interrupt.hpp"
#include "support/studies.hpp"

namespace ramify::test {
namespace {

/// Interrupts the run again and again, a few points further each time.
void expect_exact_resumes(const std::string& toml) {
  const Study study = study_of(toml);
  Study without_files = study;
  without_files.outputs.clear();
  int n_points = 0;
  const Results expected = run_study(study, {.on_point = [&](auto&&...) { ++n_points; }});
  ASSERT_EQ(expected.status, Status::ok);

  const ScratchFolder folder;
  std::mt19937 random(5);
  int n_computed = 0;
  int stop = 0;
  const RunSettings settings{.folder = folder.path(),
                             .resume = true,
                             .on_point =
                                 [&](auto&&...) {
                                   if (++n_computed == stop) {
                                     request_interrupt();
                                   }
                                 },
                             .checkpoint_seconds = 0};
  Results results{.status = Status::interrupted};
  int n_runs = 0;
  for (; results.status == Status::interrupted && n_runs < 100; ++n_runs) {
    stop = n_computed + 1 + static_cast<int>(random() % (n_points / 8 + 8));
    results = run_study(without_files, settings);
  }
  EXPECT_GT(n_runs, 2);
  EXPECT_LT(n_computed, 3 * n_points / 2) << "steps started again instead of going on";
  for (std::size_t i = 0; i < expected.steps.size(); ++i) {
    EXPECT_TRUE(essence({.steps = {results.steps.at(i)}}) ==
                essence({.steps = {expected.steps[i]}}))
        << "step " << expected.steps[i].name;
  }
}

TEST(ResumeExactly, BranchesWithSwitching) {
  expect_exact_resumes(R"toml(
    model.equations.u = "laplacian(u) + a*u - u^3"
    parameters.a = 2
    domain.x = [0, "pi"]
    boundary.all.u = 0
    discretization = {plugin = "finite_difference", cells = 24}
    [[step]]
    analysis = "continuation"
    vary.a = [0.5, 6]
    at.a = [3]
    switch = 1
  )toml");
}

TEST(ResumeExactly, AClosedBranch) {
  expect_exact_resumes(R"toml(
    model.equations.u = "1 - u^2 - a^2"
    parameters.a = 0.3
    initial.u = 1
    [[step]]
    analysis = "continuation"
    vary.a = [-2, 2]
  )toml");
}

const std::string delayed_pde = R"toml(
  model.equations.u = "0.05*laplacian(u) + u*(r - u(t - tau))"
  parameters = {r = 1.5, tau = 1}
  domain.x = [0, 1]
  boundary.right.u = 0
  initial.u = "cos(pi*x/2)"
  discretization = {plugin = "finite_element", cells = 12}
)toml";

const std::string branch = R"toml(
  [[step]]
  name = "branch"
  analysis = "continuation"
  vary.tau = [0.5, 1.5]
)toml";

TEST(ResumeExactly, AHopfCurve) {
  expect_exact_resumes(delayed_pde + branch + R"toml(
    [[step]]
    analysis = "curve"
    from = "branch.HB1"
    vary = {tau = [0.5, 3], r = [1, 2]}
  )toml");
}

TEST(ResumeExactly, OrbitsOfADelayEquation) {
  expect_exact_resumes(R"toml(
    model.equations.u = "u*(1.5 - u(t - tau))"
    parameters.tau = 1
    initial.u = 1.4
  )toml" + branch + R"toml(
    [[step]]
    analysis = "periodic"
    from = "branch.HB1"
    vary.tau = [1, 1.4]
  )toml");
}

TEST(ResumeExactly, OrbitsOfAPde) {
  expect_exact_resumes(delayed_pde + branch + R"toml(
    [[step]]
    analysis = "periodic"
    from = "branch.HB1"
    vary.tau = [1, 1.25]
  )toml");
}

TEST(ResumeExactly, Simulations) {
  for (const std::string method : {"'ida'", "'crank_nicolson'\ndt = 0.02"}) {
    SCOPED_TRACE(method);
    expect_exact_resumes(delayed_pde +
                         "[[step]]\nanalysis = 'simulation'\nset.tau = 1.6\nuntil = "
                         "1000\nmin_points = 200\nmethod = " +
                         method);
  }
}

}  // namespace
}  // namespace ramify::test
