// Writes the projected equations of a Galerkin model as a study that runs by itself.
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "polynomial.hpp"
#include "projection.hpp"
#include "ramify/analysis/steady_points.hpp"
#include "ramify/support/error.hpp"
#include "ramify/system/resolution.hpp"

namespace ramify::reduction {
namespace {

constexpr const char* needs_galerkin =
    "'reduction' writes the equations of a Galerkin model. It needs an interval, a rectangle or a "
    "box, and plugin = \"galerkin\" in [discretization].";

/// u1, u2, ...; with underscores before the number where that would be unclear or taken.
Names mode_names(const System& system) {
  const Names& original = system.problem().names;
  Names names{{}, original.parameters, 0};
  std::set<std::string> taken(original.parameters.begin(), original.parameters.end());
  for (int s = 0; s < system.n_species(); ++s) {
    std::string stem = original.species[s];
    stem += stem.back() >= '0' && stem.back() <= '9' ? "_" : "";
    std::vector<std::string> own;
    while (std::ssize(own) < system.offset(s + 1) - system.offset(s)) {
      own.push_back(stem + std::to_string(own.size() + 1));
      if (taken.contains(own.back())) {
        own.clear();
        stem += '_';
      }
    }
    taken.insert(own.begin(), own.end());
    names.species.insert(names.species.end(), own.begin(), own.end());
  }
  return names;
}

/// Names hold no quotes or backslashes.
std::string key(const std::string& name) {
  const bool is_ascii = std::ranges::all_of(name, [](unsigned char c) { return c < 0x80; });
  return is_ascii ? name : '"' + name + '"';
}

/// TOML would take a whole number for an integer, and a large one would not fit.
std::string number(double value) {
  const std::string text = fmt::format("{}", value);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::string equation_text(const Equation& equation, const Names& names) {
  std::string text;
  for (const Expression& term : equation) {
    const bool is_negative = term.operation() == Operation::negate ||
                             (term.operation() == Operation::constant && term.constant() < 0);
    const Expression size = is_negative ? -term : term;
    const bool is_sum =
        size.operation() == Operation::add || size.operation() == Operation::subtract;
    text += fmt::format("\n    {} {}{}{}", is_negative ? '-' : '+', is_sum ? "(" : "",
                        to_text(size, names), is_sum ? ")" : "");
  }
  return text.empty() ? "\"0\"" : "\"\"\"" + text + "\"\"\"";
}

std::string expansions(const System& system, const ModalBasis& basis, const Names& names) {
  std::string text = "# The Galerkin projection of a reaction-diffusion model, in which\n";
  for (int s = 0; s < system.n_species(); ++s) {
    const ModalSpecies& modal = basis.species[s];
    text += "#   " + system.problem().names.species[s];
    for (Index i = 0; i < std::ssize(modal.functions); ++i) {
      const std::string& function = modal.functions[i].text;
      text +=
          fmt::format("{} {}{}",
                      i == 0       ? " ="
                      : i % 4 == 0 ? "\n#       +"
                                   : " +",
                      names.species[system.offset(s) + i], function == "1" ? "" : "*" + function);
    }
    text += std::ranges::all_of(modal.lift_coefficients, &Expression::is_zero)
                ? "\n"
                : " + the linear function that has its fixed boundary values\n";
  }
  return text;
}

/// The step's own, or else the stretch that the step before it covered.
std::optional<Range> range_to_follow(const StepContext& context) {
  if (!context.step().vary.empty()) {
    return context.step().vary.front();
  }
  const StepResult* source = context.origin_step();
  if (source == nullptr || source->varied.empty()) {
    return std::nullopt;
  }
  const int parameter = source->varied.front();
  const auto [lowest, highest] = std::ranges::minmax_element(
      source->points, {}, [&](const Point& point) { return point.parameters[parameter]; });
  const Range range{parameter, lowest->parameters[parameter], highest->parameters[parameter]};
  return range.low < range.high ? std::optional(range) : std::nullopt;
}

std::string step_text(const Step& step, const std::optional<Range>& range, const Names& names) {
  if (!range) {
    return "\n[[step]]\nanalysis = \"stability\"\n";
  }
  const std::string name = key(names.parameters[range->parameter]);
  std::string text = fmt::format(
      "\n[[step]]\nname = \"branch\"\nanalysis = \"continuation\"\nvary.{} = [{}, {}]\n", name,
      number(range->low), number(range->high));
  for (const Marks& marks : step.at) {
    std::string list;
    for (const double value : marks.values) {
      list += (list.empty() ? "" : ", ") + number(value);
    }
    text += fmt::format("at.{} = [{}]\n", name, list);
  }
  return text + (step.min_points > 0 ? fmt::format("min_points = {}\n", step.min_points) : "");
}

std::string study_text(StepContext& context, const ModalBasis& basis,
                       const std::vector<Equation>& equations) {
  const Names names = mode_names(context.system());
  const std::optional<Range> range = range_to_follow(context);
  std::set<int> used;
  std::string text = expansions(context.system(), basis, names);
  text += fmt::format("\ntitle = \"Galerkin model with {} unknowns\"\n\n[model.equations]\n",
                      equations.size());
  for (std::size_t i = 0; i < equations.size(); ++i) {
    text += fmt::format("{} = {}\n", key(names.species[i]), equation_text(equations[i], names));
    const std::vector<int> parameters = total(equations[i]).parameters();
    used.insert(parameters.begin(), parameters.end());
  }
  if (range) {
    used.insert(range->parameter);
  }
  text += used.empty() ? "" : "\n[parameters]\n";
  for (const int parameter : used) {
    text += fmt::format("{} = {}\n", key(names.parameters[parameter]),
                        number(context.parameters()[parameter]));
  }
  text += "\n[initial]\n";
  const Vector guess = starting_guess(context);
  for (Index i = 0; i < guess.size(); ++i) {
    text += fmt::format("{} = {}\n", key(names.species[i]), number(guess[i]));
  }
  return text + step_text(context.step(), range, names);
}

class Reduction : public Analysis {
public:
  static Declaration declare() {
    return {
        "Writes the projected equations of a Galerkin model with polynomial rates as STEP.toml, a "
        "study that runs by itself. It follows the branch over 'vary', or over the range of the "
        "'from' step."};
  }

  Needs needs() const override { return {.most_varied = 1}; }

  void check(const Problem& problem, const Step& /*step*/) const override {
    if (problem.domain.extents.empty() || resolution_of(problem).order != 0) {
      throw KeyError("analysis", needs_galerkin);
    }
    if (problem.model->reaction_expressions().empty()) {
      throw KeyError(
          "analysis",
          "'reduction' needs polynomial rates written as expressions, and this model wraps code.");
    }
    expand_rates(problem);
  }

  void run(StepContext& context) const override {
    const System& system = context.system();
    const std::optional<ModalBasis> basis = modal_basis(system);
    if (!basis) {
      throw ComputationError(needs_galerkin);
    }
    const std::vector<Equation> equations = project(system, *basis);
    compare_with_system(system, equations, context.parameters());
    context.write_file(".toml", study_text(context, *basis, equations));
    context.set_field("study", context.step().name + ".toml");
    context.find(
        fmt::format("The {} projected equations are in {}.toml, a study that runs by itself.",
                    equations.size(), context.step().name));
  }
};

}  // namespace
}  // namespace ramify::reduction

RAMIFY_PLUGIN(ramify::reduction::Reduction)
