// What a study means, and which mistakes are refused.
#include <gtest/gtest.h>

#include <numbers>

#include "support/refusals.hpp"
#include "support/studies.hpp"

namespace ramify {
namespace {

using test::study_of;
using Words = std::vector<std::string>;

// Five lines.
const std::string model = R"toml([model.equations]
u = "D*laplacian(u) + r*u*(1 - u(t - tau))"
[parameters]
D = 0.1
r = 1
)toml";
const std::string hutchinson = model + "tau = 1\n";
// Three lines each.
const std::string branch = "[[step]]\nanalysis = 'continuation'\nvary.tau = [0, 2]\n";
const std::string roots = "[[step]]\nname = 'roots'\nanalysis = 'stability'\n";
const std::string square = "[domain]\nx = [0, 1]\ny = [0, 2]\n";

testing::AssertionResult refused(const std::string& toml, const Words& words,
                                 const Words& overrides = {}) {
  return test::refuses([&] { study_of(toml, overrides); }, words);
}

Step resolved(const Study& study, int index) {
  const PlannedStep& step = study.steps.at(index);
  return step.resolve(step.apply_set(study.problem.parameters));
}

Words output_names(const Study& study) {
  Words names;
  for (const PlannedOutput& output : study.outputs) {
    names.push_back(output.name);
  }
  return names;
}

TEST(Reading, KeepsTheOrderOfTheFile) {
  const Study study = study_of(R"toml(
    [model.equations]
    z = "-b*z"
    A = "a - A"
    m = "z - m"
    [parameters]
    b = "8/3"
    a = 2
    [[step]]
    name = "first"
    analysis = "stability"
    [[Step]]
    name = "second"
    analysis = "stability"
    [[step]]
    name = "third"
    analysis = "stability")toml");
  EXPECT_EQ(study.problem.names.species, (Words{"z", "A", "m"}));
  EXPECT_EQ(study.problem.names.parameters, (Words{"b", "a"}));
  EXPECT_EQ(study.problem.parameters, (Parameters{8.0 / 3, 2}));
  ASSERT_EQ(study.steps.size(), 3U);
  EXPECT_EQ(study.steps[1].name, "second");
}

TEST(Reading, NumbersFollowTheParametersOfTheirStep) {
  const Study study = study_of(hutchinson + R"toml([[step]]
    analysis = "continuation"
    set.r = "2*r + tau"
    set.tau = "r/4"
    vary.tau = ["pi/r", 0]
    at.tau = [0.5, "1/r", 0.5]
    min_points = "1e2")toml");
  EXPECT_EQ(study.steps[0].name, "continuation");
  EXPECT_EQ(study.steps[0].apply_set(study.problem.parameters), (Parameters{0.1, 3, 0.25}));
  const Step step = resolved(study, 0);
  EXPECT_EQ(step.vary[0].low, 0);
  EXPECT_DOUBLE_EQ(step.vary[0].high, std::numbers::pi / 3);
  EXPECT_EQ(step.at[0].values, (std::vector{1.0 / 3, 0.5}));
  EXPECT_EQ(step.min_points, 100);
}

TEST(Reading, AllNamesTheSidesThatAreLeftForEachSpecies) {
  const Problem problem = test::problem_of("[model]\nplugin = 'lotka_volterra'\n" + square + R"toml(
    [boundary.all]
    u = 1
    v.derivative = "-2*v"
    [Boundary.LEFT]
    u.Derivative = 0
    [boundary.top]
    v = "x")toml");
  const auto kinds = [&](int species) {
    std::vector<BoundaryKind> all;
    for (const BoundaryCondition& condition : problem.boundary[species]) {
      all.push_back(condition.kind);
    }
    return all;
  };
  using enum BoundaryKind;
  EXPECT_EQ(kinds(0), (std::vector{zero_flux, value, value, value}));
  EXPECT_EQ(kinds(1), (std::vector{derivative, derivative, derivative, value}));
  EXPECT_EQ(problem.discretization_name, "finite_element");
}

TEST(Reading, InAFieldTheCoordinateHidesAPluginsSpecies) {
  const Problem problem = test::problem_of(
      "[model]\nplugin = 'delayed_logistic'\n[domain]\nx = [0, 1]\n[initial]\nx = 'cos(x)'");
  EXPECT_TRUE(problem.initial[0].same_as(cos(Expression::coordinate(0))));
}

TEST(Reading, ProbesAreOnePointOrSeveral) {
  EXPECT_EQ(test::problem_of(hutchinson + square + "probe = [0.5, 1]").probes.size(), 1U);
  EXPECT_EQ(test::problem_of(hutchinson + square + "probe = [[0, 1], [1, 1]]").probes.size(), 2U);
  EXPECT_EQ(test::problem_of(hutchinson + "[domain]\nx = [0, 1]\nprobe = [0, 1]").probes.size(),
            2U);
  EXPECT_TRUE(refused(hutchinson + square + "probe = [0.5]\n" + roots, {":10:", "2 coordinates"}));
  EXPECT_TRUE(refused(hutchinson + square + "probe = [3, 1]\n" + roots, {":10:", "outside"}));
}

TEST(Mistakes, AreAllReportedWithLineAndNearestName) {
  EXPECT_TRUE(refused(
      R"toml([model]
plugin = "lotka_volterra"
[parameters]
aplha = 0,36
[domain]
x = [0, 1]
[boundary.rigth]
u = 0
[discretization]
plugin = "galerkin"
mdoes = 2
[initial]
U = 1
[[step]]
name = "branch"
analysis = "continuaton"
vary.bta = [0, 1]
[[step]]
analysis = "stability"
from = "brnach.HB1"
[swep])toml",
      {"9 mistakes", "test.toml:4:", "aplha = 0.36", "'alpha'?", "test.toml:7:", "'right'?",
       "test.toml:11:", "'modes'?", "test.toml:13:", "'u'?", "test.toml:16:", "'continuation'?",
       "test.toml:17:", "'beta'?", "test.toml:20:", "'branch'?", "test.toml:21:", "'sweep'?"}));
}

TEST(Mistakes, OneFaultyDefinitionIsOneMistake) {
  const std::string uses = "[model.equations]\nx = 'f - x'\ny = 'g - y'\n[model.define]\n";
  try {
    study_of(uses + "g = '2*f'\nf = 'nonsense'\n" + roots);
    FAIL();
  } catch (const InputError& error) {
    EXPECT_TRUE(std::string(error.what()).starts_with("test.toml:6:")) << error.what();
  }
  EXPECT_TRUE(refused(uses + "g = '2*f'\nf = 'g'\n" + roots, {"in terms of itself"}));
}

TEST(Mistakes, KeysThatWouldHaveNoEffectAreRefused) {
  EXPECT_TRUE(refused(hutchinson + roots + "vary.r = [1, 2]", {":10:", "does not vary"}));
  EXPECT_TRUE(refused(hutchinson + roots + "at.r = [1]", {":10:", "at.r"}));
  EXPECT_TRUE(refused(hutchinson + roots + "min_points = 5", {":10:", "min_points"}));
  EXPECT_TRUE(refused(hutchinson + branch + "at.r = [1]", {":10:", "at.r"}));
  EXPECT_TRUE(refused(hutchinson + branch + "at.t = [1]", {":10:", "at.t"}));
  EXPECT_TRUE(refused(hutchinson + branch + "vary.r = [1, 2]", {"1 parameter"}));
  EXPECT_TRUE(refused(hutchinson + "[boundary.left]\nu = 0\n" + roots, {":7:", "domain"}));
  EXPECT_TRUE(refused(hutchinson + "[discretization]\ncells = 4\n" + roots, {":7:", "domain"}));
  EXPECT_TRUE(refused(hutchinson + roots + "roots = 3\nRoots = 4", {":11:", "twice"}));
  EXPECT_TRUE(refused(hutchinson + square + "[boundary.top]\n[boundary.Top]\n" + roots, {"twice"}));
}

TEST(Mistakes, AnUnusedParameterIsAWarningOnlyBesideTypedEquations) {
  const Study study = study_of(hutchinson + "spare = 1\n" + roots);
  ASSERT_EQ(study.warnings.size(), 1U);
  EXPECT_EQ(study.warnings[0], "test.toml:7: nothing uses the parameter 'spare'.");
  const std::string plugin = "[model]\nplugin = 'lotka_volterra'\n[parameters]\nl = 1\n";
  EXPECT_TRUE(refused(plugin + roots, {":4:", "'l'"}));
  EXPECT_TRUE(study_of(plugin + "[domain]\nx = [0, 'l']\n" + roots).warnings.empty());
  EXPECT_TRUE(refused(hutchinson + roots, {"--set tua=2", "'tau'?"}, {"tua=2"}));
}

TEST(Mistakes, ValuesHaveTheirTypesAndBounds) {
  EXPECT_TRUE(refused(model + "tau = nan\n" + roots, {":6:", "finite"}));
  EXPECT_TRUE(refused(model + "tau = true\n" + roots, {":6:", "number"}));
  EXPECT_TRUE(refused(model + "tau = '2*r'\n" + roots, {":6:", "constant"}));
  EXPECT_TRUE(refused(hutchinson + "u = 1\n" + roots, {":7:", "[initial]"}));
  EXPECT_TRUE(refused(hutchinson + "[initial]\nu = '2*u'\n" + roots, {":8:", "species"}));
  EXPECT_TRUE(refused(hutchinson + roots + "roots = 2.5", {":10:", "whole"}));
  EXPECT_TRUE(refused(hutchinson + roots + "roots = 4294967298", {":10:", "at most"}));
  EXPECT_TRUE(refused(hutchinson + branch, {"empty"}, {"step.1.vary.tau=[1, 'r']"}));
  EXPECT_TRUE(
      refused(hutchinson + square + "[discretization]\ncells = [1000000, 1000000]\n" + roots,
              {":11:", "cells"}));
}

TEST(Mistakes, NoDelayMayBeNegative) {
  EXPECT_TRUE(refused(model + "tau = -1\n" + roots, {":6:", "delay"}));
  EXPECT_TRUE(refused(hutchinson + roots + "set.tau = -1", {":10:", "delay"}));
  EXPECT_TRUE(refused(hutchinson + branch, {"delay"}, {"step.continuation.vary.tau=[2, -1]"}));
  EXPECT_TRUE(refused(hutchinson + "[sweep]\ntau = [1, -1]\n" + roots, {":8:", "delay"}));
  const std::string two = "[model.equations]\nx = '-x(t - (a - b))'\n[parameters]\na = 2\nb = 0\n";
  EXPECT_TRUE(refused(two + "[sweep]\na = [2, 1]\nb = [0, 1.5]\n" + roots, {"delay", "b = 1.5"}));
  const std::string dip =
      "[model.equations]\nx = '-x(t - (tau - 1)^2 + 0.1)'\n[parameters]\ntau = 0\n";
  EXPECT_TRUE(refused(dip + branch, {"delay"}));
}

TEST(Mistakes, ADelayThatDependsOnAFoundPointIsCheckedWhenItsStepStarts) {
  const Study study =
      study_of(hutchinson + branch + roots + "from = 'continuation.hb1'\nset.tau = 'tau - 1.5'");
  const PlannedStep& step = study.steps[1];
  EXPECT_EQ(step.from_step, 0);
  EXPECT_EQ(step.from_label, "HB1");
  EXPECT_NO_THROW(step.resolve(step.apply_set({0.1, 1, 1.57})));
  EXPECT_TRUE(test::refuses([&] { step.resolve(step.apply_set({0.1, 1, 1.2})); }, {"delay"}));
}

TEST(Mistakes, OnlyASimulationTakesRatesThatDependOnTime) {
  const std::string forced = "[model.equations]\nx = 'sin(t) - x'\n";
  EXPECT_TRUE(refused(forced + roots, {"time t", "stability"}));
  EXPECT_NO_THROW(study_of(forced + "[[step]]\nanalysis = 'simulation'\nuntil = 1"));
}

TEST(Mistakes, FromNamesAPointThatAnEarlierStepCanHave) {
  const std::string start = hutchinson + branch + roots;
  EXPECT_TRUE(refused(start + "from = 'roots'", {"earlier step"}));
  EXPECT_TRUE(refused(start + "from = 'continuation.PD1'", {"'PD1'", "HB"}));
  EXPECT_TRUE(refused(start + "from = 'continuation.HB'", {"'continuation.HB1'?"}));
}

TEST(StepNames, StayInTheFolderAndApartFromOtherFiles) {
  const auto named = [](const std::string& name) {
    return "[[step]]\nanalysis = 'stability'\nname = '" + name + "'\n";
  };
  for (const char* name : {"", "..", "../up", "/abs", "a\\b", ".hidden", "c:", "end.", "Results",
                           "study.resolved", "report"}) {
    EXPECT_TRUE(refused(hutchinson + named(name), {":9:", "cannot name a step"})) << name;
  }
  EXPECT_TRUE(refused(hutchinson + named("a") + named("a"), {":12:", "test.toml:7"}));
  EXPECT_TRUE(refused(hutchinson + named("hopf") + named("Hopf"), {"replace each other"}));
  EXPECT_TRUE(refused(hutchinson + named("été") + named("ÉTÉ"), {"replace each other"}));
  EXPECT_TRUE(refused(hutchinson + named("a") + named("a.profiles"), {"replace each other"}));
  EXPECT_EQ(study_of(hutchinson + named("τ = 1.5") + roots + "from = 'τ = 1.5'").steps[1].from_step,
            0);
}

TEST(Overrides, ReachParametersOptionsAndSteps) {
  const Study study = study_of(hutchinson + branch + roots + "roots = 3\n[sweep]\nr = [1, 2]",
                               {"r = pi/2", "Step.roots.Roots=9", "step.1.vary.tau=[0, 5]",
                                "domain.x=[0, 1]", "discretization.plugin=Galerkin"});
  EXPECT_EQ(study.problem.parameters[1], std::numbers::pi / 2);
  EXPECT_TRUE(study.sweep.empty());
  EXPECT_EQ(resolved(study, 0).vary[0].high, 5);
  EXPECT_EQ(resolved(study, 1).options.at("roots").integer(), 9);
  EXPECT_EQ(study.problem.discretization_name, "galerkin");
  const Study reset = study_of(hutchinson + roots + "roots = 3", {"step.roots.roots="});
  EXPECT_EQ(resolved(reset, 0).options.at("roots").integer(), 6);
  EXPECT_TRUE(refused(hutchinson + roots, {"--set tau:", "NAME=VALUE"}, {"tau"}));
  EXPECT_TRUE(refused(hutchinson + roots, {"--set tau=3,5:", "3.5"}, {"tau=3,5"}));
  EXPECT_TRUE(refused(hutchinson + roots, {"'roots'?"}, {"step.rots.roots=2"}));
}

TEST(Outputs, TheDefaultsCanBeSwitchedOff) {
  EXPECT_EQ(output_names(study_of(hutchinson + roots)),
            (Words{"json", "csv", "resolved_study", "report"}));
  const std::string off = "[[output]]\nplugin = 'Report'\nenabled = false\n";
  EXPECT_EQ(output_names(study_of(hutchinson + square + roots + off, {"output.csv.enabled=false"})),
            (Words{"json", "resolved_study", "vtk"}));
  EXPECT_TRUE(refused(hutchinson + roots + off + off, {"twice"}));
  EXPECT_TRUE(refused(hutchinson + roots + "[[output]]\nplugin = 'reprot'\nenabled = false",
                      {"'report'?"}));
}

TEST(Sweep, GivesAStudyForEachRun) {
  const Study study = study_of(hutchinson + square + roots + R"toml([sweep]
    tau = { from = 0, to = 1, count = 11 }
    D = { From = 1e-3, to = 10, count = 5, spacing = "log" }
    step.roots.roots = [2, 4])toml");
  ASSERT_EQ(study.sweep.size(), 3U);
  EXPECT_EQ(study.sweep[0].values[3].real(), 0.3);
  EXPECT_EQ(study.sweep[1].values[1].real(), 0.01);
  EXPECT_EQ(study.sweep[2].key, "step.roots.roots");
  const Study run = study.sweep_run({0.3, 0.01, 4});
  EXPECT_EQ(run.problem.parameters, (Parameters{0.01, 1, 0.3}));
  EXPECT_EQ(resolved(run, 0).options.at("roots").integer(), 4);
  EXPECT_TRUE(run.sweep.empty());
  EXPECT_TRUE(refused(hutchinson + roots + "[sweep]\ntua = [1]", {":11:", "'tau'?"}));
  EXPECT_TRUE(refused(hutchinson + roots + "[sweep]\nstep.roots.rots = [1]", {":11:", "'roots'?"}));
}

TEST(Sweep, MayBeTheOnlyPlaceThatSetsAKey) {
  const Study study = study_of(model + square + roots +
                               "[sweep]\ntau = [1, 2]\n"
                               "discretization.plugin = ['finite_element', 'finite_difference']");
  const Study again = study_of(study.resolved);
  for (const Study* each : {&study, &again}) {
    const Problem problem = each->sweep_run({2.0, "finite_difference"}).problem;
    EXPECT_EQ(problem.parameters, (Parameters{0.1, 1, 2}));
    EXPECT_EQ(problem.discretization_name, "finite_difference");
  }
  EXPECT_TRUE(
      refused(hutchinson + roots + "set.r = 2\n[sweep]\nr = [1, 3]", {":12:", "no effect"}));
}

TEST(Fingerprints, ChangeWithWhatResultsDependOn) {
  const std::string text = hutchinson + square + branch + roots;
  const Study study = study_of(text);
  const Study same = study_of("title = 'another'\n# a comment\n" + text + "roots = 6");
  EXPECT_EQ(study.fingerprint, same.fingerprint);
  EXPECT_EQ(study.steps[1].fingerprint, same.steps[1].fingerprint);
  for (const char* change : {"r=1.0000000000000002", "initial.u=1", "discretization.order=1",
                             "boundary.left.u=0", "domain.probe=[1, 1]"}) {
    EXPECT_NE(study_of(text, {change}).fingerprint, study.fingerprint) << change;
  }
  const Study changed = study_of(text, {"step.roots.roots=7"});
  EXPECT_EQ(changed.fingerprint, study.fingerprint);
  EXPECT_EQ(changed.steps[0].fingerprint, study.steps[0].fingerprint);
  EXPECT_NE(changed.steps[1].fingerprint, study.steps[1].fingerprint);
}

TEST(Limits, AreRefusedAtOnce) {
  EXPECT_TRUE(refused(std::string(5 << 20, '#'), {"4 MiB"}));
  EXPECT_TRUE(refused("a = " + std::string(100'000, '['), {":1:", "limit"}));
  std::string dotted;
  std::string doubling = "[model.equations]\nx = 'f60'\n[model.define]\nf0 = 'x'\n";
  for (int i = 0; i < 100'000; ++i) {
    dotted += "a.";
  }
  for (int i = 0; i < 60; ++i) {
    const std::string last = 'f' + std::to_string(i);
    doubling += 'f' + std::to_string(i + 1) + " = 'sin(" + last + ")*cos(" + last + ")'\n";
  }
  EXPECT_TRUE(refused(dotted + "a = 1", {":1:", "limit"}));
  EXPECT_TRUE(refused(doubling + roots, {"limit"}));
  const std::string range = " = { from = 1, to = 2, count = 2000 }\n";
  EXPECT_TRUE(refused(hutchinson + roots + "[sweep]\nr" + range + "tau" + range, {"limit"}));
}

}  // namespace
}  // namespace ramify
