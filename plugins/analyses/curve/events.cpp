// The points of codimension two that lie between two points of a curve.
#include <algorithm>
#include <cmath>
#include <memory>

#include "bifurcation_curve.hpp"

namespace ramify {
namespace {

void carry_signs(const Tests& from, Tests& to) {
  for (const auto which : {&Tests::quadratic, &Tests::cubic, &Tests::pairing}) {
    if ((to.*which).sign == 0) {
      (to.*which).last_sign = (from.*which).last_sign;
    }
  }
}

// At a BT point a second root passes through zero, where it cannot be told from the first. That
// point has its own test, so the root is left out.
RootMotion compare_other_roots(const Diagnosis& before, Diagnosis& after, double length) {
  if (before.tests.pairing.last_sign * after.tests.pairing.sign >= 0) {
    return compare_roots(before.others, after.others, length);
  }
  const auto without_second_zero = [](const Diagnosis& diagnosis) {
    Spectrum others = diagnosis.others;
    return set_aside(others, 0, static_cast<int>(diagnosis.vectors.right.cols()));
  };
  Spectrum rest = without_second_zero(after);
  return compare_roots(without_second_zero(before), rest, length);
}

}  // namespace

Event BifurcationCurve::second_root_event(const RootCrossing& crossing) {
  const bool is_real = crossing.after.is_real();
  const bool joins_own = is_real && !is_hopf();
  const char* type = joins_own ? "ZZ" : (is_real || !is_hopf() ? "ZH" : "HH");
  const auto root = std::make_shared<Root>();
  Event event = crossing_event(
      type, crossing, finder_, [this](const Vector& x) { return causal_linearization(x); }, root);
  if (joins_own) {
    // From a guess at zero, the search would slip onto the root that defines the curve.
    const Root& guess =
        std::abs(event.before) > std::abs(event.after) ? crossing.before : crossing.after;
    event.test = [root, guess, refine = event.test](const PathPoint& point) {
      *root = guess;
      return refine(point);
    };
  }
  event.confirm = [=, this, test = event.test, multiplicity = crossing.multiplicity](
                      PathPoint& point, Record& /*fields*/) {
    Diagnosis& diagnosis = diagnosis_of(point);
    set_aside(diagnosis.spectrum, root->value,
              multiplicity * root->count() + (joins_own ? n_defining_roots() : 0));
    if (joins_own) {
      diagnosis.vectors = vectors_beside(point);
      test(beside(point));
    }
    diagnosis.second = *root;
    diagnosis.second_multiplicity = multiplicity;
    return true;
  };
  return event;
}

// What drives the mode of a real root. Symmetry, or an absent species, often leaves it alone.
BifurcationCurve::Excitation BifurcationCurve::excitation_of(const RootCrossing& crossing,
                                                             const PathPoint& to) {
  equations_.move_to(to.x);
  const SteadyExpansion& expansion = equations_.expansion();
  const Vector& weights = equations_.state_weights();
  const Matrix left = NullSpace()
                          .start(expansion.linearization(), crossing.after.value,
                                 crossing.multiplicity, crossing.after.vector, weights)
                          .left.real();
  const Vector masses = system_.mass().diagonal();
  const auto drives = [&](const Vector& forcing) {
    const double size = std::sqrt(weights.dot(forcing.cwiseQuotient(masses).cwiseAbs2()));
    return (left.transpose() * forcing).norm() > 1e-7 * size;
  };
  const double omega = std::sqrt(std::max(equations_.omega_squared(to.x), 0.0));
  const auto pushes = [&](const Range& range) {
    return drives(expansion.parameter_derivative(range.parameter));
  };
  return {std::ranges::any_of(context_.step().vary, pushes),
          drives(mean_forcing(expansion, omega, equations_.right()))};
}

// The test is multiplied by the roots that make its poles, so a zero beside a pole still shows.
std::optional<Event> BifurcationCurve::test_event(const char* type, Test Tests::* which,
                                                  const PathPoint& from, const PathPoint& to,
                                                  const std::vector<Event>& poles) {
  const Test& first = diagnosis_of(from).tests.*which;
  const Test& last = diagnosis_of(to).tests.*which;
  Event event{type};
  event.before = first.last_sign * std::max(std::abs(first.value), 1e-30 * std::abs(last.value));
  event.after = std::abs(last.sign) * last.value;
  for (const Event& pole : poles) {
    event.before *= pole.before;
    event.after *= pole.after;
  }
  if (event.before == 0 || event.after == 0 || (event.before > 0) == (event.after > 0)) {
    return {};
  }
  event.test = [this, which, poles](const PathPoint& point) {
    equations_.move_to(point.x);
    double value = (evaluate_tests(point.x).*which).value;
    for (const Event& pole : poles) {
      value *= pole.test(point);
    }
    return value;
  };
  // At a pole that was not foreseen, such as a 1:2 resonance, the test is large or not defined.
  const double small = 1e-4 * std::max(std::abs(first.value), std::abs(last.value));
  event.confirm = [which, small](PathPoint& point, Record& /*fields*/) {
    const Tests& tests = diagnosis_of(point).tests;
    return std::abs((tests.*which).value) <= small && (which != &Tests::cubic || tests.has_cubic);
  };
  return event;
}

bool BifurcationCurve::confirm_double_zero(PathPoint& point) const {
  set_aside(diagnosis_of(point).spectrum, 0, 2 * equations_.multiplicity());
  return true;
}

Event BifurcationCurve::zero_frequency_event(const PathPoint& from, const PathPoint& to) {
  return {.type = "BT",
          .test = [this](const PathPoint& point) { return equations_.omega_squared(point.x); },
          .before = equations_.omega_squared(from.x),
          .after = std::min(equations_.omega_squared(to.x), 0.0),
          .ends_path = true,
          .confirm = [this](PathPoint& point, Record&) { return confirm_double_zero(point); }};
}

void BifurcationCurve::add_zero_delay_events(const PathPoint& from, const PathPoint& to,
                                             StepReview& review) {
  const auto before = system_.delays(equations_.parameters(from.x));
  const auto after = system_.delays(equations_.parameters(to.x));
  for (std::size_t k = 1; k < after.size(); ++k) {
    if (after[k] < 0) {
      const auto delay = [this, k](const PathPoint& point) {
        return system_.delay_expressions()[k].evaluate(equations_.parameters(point.x));
      };
      review.events.push_back({"EP", delay, before[k], after[k], false, true});
    }
  }
}

void BifurcationCurve::add_coefficient_events(const PathPoint& from, const PathPoint& to,
                                              const std::vector<Event>& poles, StepReview& review) {
  if (auto cusp = test_event("CP", &Tests::quadratic, from, to)) {
    review.events.push_back(std::move(*cusp));
  }
  if (auto change = test_event(is_hopf() ? "GH" : "DP", &Tests::cubic, from, to, poles)) {
    review.events.push_back(std::move(*change));
  }
  if (auto double_zero = test_event("BT", &Tests::pairing, from, to)) {
    double_zero->confirm = [this](PathPoint& point, Record&) { return confirm_double_zero(point); };
    review.events.push_back(std::move(*double_zero));
  }
}

StepReview BifurcationCurve::review(const PathPoint& from, PathPoint& to, double length) {
  const Diagnosis& before = diagnosis_of(from);
  Diagnosis& after = diagnosis_of(to);
  carry_signs(before.tests, after.tests);
  const RootMotion motion = compare_other_roots(before, after, length);
  StepReview review{{}, motion.is_doubtful, motion.longest_next};

  // A long step could land on the curve of a neighbouring root.
  if (alignment(before.vectors.right.col(0), after.vectors.right, equations_.state_weights()) <
      0.9) {
    review.is_doubtful = true;
  }
  if (is_hopf() && !equations_.has_frequency(to.x)) {
    review.events.push_back(zero_frequency_event(from, to));
    // Past the end there is no c1 to compare with, so the last step is kept short.
    review.is_doubtful |= equations_.omega_squared(from.x) > 0.01 * before.frame.extra_scale;
  }
  add_zero_delay_events(from, to, review);

  std::vector<Event> poles;
  for (const RootCrossing& crossing : motion.crossings) {
    review.events.push_back(second_root_event(crossing));
    if (!crossing.after.is_real()) {
      continue;
    }
    const Excitation excitation = excitation_of(crossing, to);
    // If no parameter drives the mode it is a branch point's, and a second curve branches off too.
    review.events.back().is_singular = !is_hopf() || !excitation.by_parameters;
    // The cubic coefficient holds a solve with Delta(0), which is singular here.
    if (excitation.by_quadratic_terms && after.tests.has_cubic) {
      poles.push_back(second_root_event(crossing));
    }
  }
  add_coefficient_events(from, to, poles, review);
  return review;
}

}  // namespace ramify
