// The report of analyses that it has never heard of.
#include <gtest/gtest.h>

#include <limits>

#include "study/made_studies.hpp"
#include "support/studies.hpp"

namespace ramify::test {
namespace {

class Report : public testing::Test {
protected:
  void run_step(Work work, bool varies) {
    Study study = study_of(
        "model.equations.u = 'a - u'\nparameters.a = 1\n[[step]]\nanalysis = 'equilibrium'");
    study.steps = {made_step("made", std::move(work))};
    if (varies) {
      study.steps[0].resolve = [](const Parameters&) {
        return Step{.name = "made", .vary = {{0, 0, 10}}};
      };
    }
    EXPECT_EQ(run_study(study, {.folder = folder.path()}).warnings, std::vector<std::string>());
  }

  bool holds(const std::string& file, const std::string& text) const {
    return folder.read(file).find(text) != std::string::npos;
  }

  ScratchFolder folder;
};

Point point_at(double a, double u, const std::string& type = "regular", const Record& fields = {}) {
  return {.type = type, .parameters = {a}, .probes = {{u}}, .fields = fields, .position = a};
}

TEST_F(Report, TellsStabilityBetweenNeighbouringBifurcationsAndWhereItIsInDoubt) {
  run_step(
      [](StepContext& context) {
        const Record stable = Record().set("unstable", 0);
        context.add(point_at(0, 1, "regular", stable));
        context.add(point_at(1, 1, "HB", stable));
        context.add(point_at(2, 1, "XY", stable));
        context.add(point_at(3, 1, "regular", stable));
        context.add(point_at(4, 1, "regular", Record(stable).set("verified", false)));
      },
      true);
  const std::string stored = "figures/figures.json";
  EXPECT_TRUE(
      holds(stored, R"("stable","dash":1,"marker":0,"width":2,"path":[0,1,1,1,null,0,2,1,3,1])"));
  EXPECT_TRUE(holds(stored, R"("unstable","dash":2,"marker":0,"width":1.5,"path":[1,1,2,1])"));
  EXPECT_TRUE(holds(stored, R"(not verified","dash":3,"marker":0,"width":2,"path":[3,1,4,1])"));
  EXPECT_TRUE(holds("figures/diagram-a-u.svg", ">XY1<"));
}

TEST_F(Report, DrawsPointsWithOddValuesAndFields) {
  run_step(
      [](StepContext& context) {
        using Limits = std::numeric_limits<double>;
        const Record odd = Record().set("roots", "none").set("note", "<b>\x01\xFF").set("max", 3);
        for (const double u :
             {1.0, Limits::quiet_NaN(), Limits::infinity(), -Limits::max(), Limits::max()}) {
          context.add(point_at(1, u, "regular", odd));
        }
        context.find("It costs $5 & <more>, or $6.");
      },
      false);
  EXPECT_TRUE(holds("figures/made-points-u.svg", "</svg>"));
  EXPECT_FALSE(holds("figures/made-points-u.svg", "nan"));
  EXPECT_TRUE(holds("report.html", "It costs $5 &amp; &lt;more&gt;, or $6."));
  EXPECT_TRUE(holds("report.html", "&lt;b&gt;\uFFFD\uFFFD"));
}

}  // namespace
}  // namespace ramify::test
