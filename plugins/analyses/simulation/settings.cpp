#include "settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cfloat>

#include "ramify/support/error.hpp"

namespace ramify::simulation {
namespace {

constexpr double most_fixed_steps = 1e10;

std::optional<double> given(const Options& options, const char* name) {
  const Value* value = options.find(name);
  return value != nullptr && value->kind() != Value::Kind::none ? std::optional(value->real())
                                                                : std::nullopt;
}

double default_end(const Problem& problem, const Step& step, const Parameters& p) {
  if (!step.at_times.empty() && step.at_times.back() > 0) {
    return step.at_times.back();
  }
  double longest = 1;
  for (const Expression& delay : problem.delays()) {
    longest = std::max(longest, delay.evaluate(p));
  }
  return 100 * longest;
}

void check_fixed_step(const Options& options, double until) {
  const std::string& method = options.at("method").text();
  const std::optional<double> dt = given(options, "dt");
  if (!dt) {
    throw KeyError("method", fmt::format("'{}' takes steps of a fixed length. Give it as 'dt', or "
                                         "use method = \"ida\", which chooses its own steps.",
                                         method));
  }
  if (*dt > until) {
    throw KeyError(
        "dt",
        fmt::format("dt = {} is longer than the whole run, until = {}. Shorten it.", *dt, until));
  }
  if (until / *dt > most_fixed_steps) {
    throw KeyError("dt",
                   fmt::format("dt = {} would take {:.2g} steps to reach t = {}. Lengthen it, "
                               "or use method = \"ida\".",
                               *dt, until / *dt, until));
  }
  if (given(options, "tolerance")) {
    throw KeyError("tolerance",
                   fmt::format("'{}' has no error control; 'dt' sets its accuracy. Remove "
                               "'tolerance', or use method = \"ida\".",
                               method));
  }
}

}  // namespace

std::vector<Option> declared_options() {
  return {
      {.name = "until",
       .help = "The time at which the run ends. By default the last of at.t, or else 100 times the "
               "longest delay and at least 100.",
       .least = DBL_MIN},
      {.name = "method",
       .type = OptionType::choice,
       .fallback = "ida",
       .help = "\"ida\" is implicit and chooses its steps and order. \"crank_nicolson\" (implicit, "
               "order 2) and \"rk4\" (explicit, order 4) take steps of length dt.",
       .choices = {"ida", "crank_nicolson", "rk4"}},
      {.name = "dt",
       .help = "The step of \"crank_nicolson\" and \"rk4\", which need it; the longest step of "
               "\"ida\".",
       .least = DBL_MIN},
      {.name = "tolerance",
       .help =
           "The relative error that \"ida\" allows in one step. By default 1e-11 for a well-mixed "
           "system and 1e-8 on a domain.",
       .least = 1e-13,
       .most = 1e-2},
      {.name = "samples",
       .type = OptionType::integer,
       .fallback = 2000,
       .help = "The number of evenly spaced times after 0 at which the state is reported.",
       .least = 1,
       .most = 1e6},
      {.name = "transient",
       .help =
           "The time from which min and max are taken. By default they are those of the orbit if "
           "the run settles to one, and else those of the second half of the run.",
       .least = 0},
      {.name = "perturb",
       .type = OptionType::per_species,
       .help = "Is added to the history, such as that of a steady `from` point. It may depend on "
               "position and time."}};
}

Settings read_settings(const Problem& problem, const Step& step, const Parameters& p) {
  const Options& options = step.options;
  const std::string& method = options.at("method").text();
  Settings settings;
  settings.method =
      method == "ida" ? Method::ida : (method == "rk4" ? Method::rk4 : Method::crank_nicolson);
  settings.until = given(options, "until").value_or(default_end(problem, step, p));
  settings.transient = given(options, "transient");
  settings.tolerance =
      given(options, "tolerance").value_or(problem.domain.dimension() == 0 ? 1e-11 : 1e-8);
  settings.n_intervals =
      std::max<std::int64_t>(options.at("samples").integer(), step.min_points - 1);
  for (const double time : step.at_times) {
    if (time < 0 || time > settings.until) {
      throw KeyError("at.t",
                     fmt::format("t = {} lies outside the run, which goes from 0 to {}. Remove "
                                 "it, or change 'until'.",
                                 time, settings.until));
    }
  }
  if (settings.transient >= settings.until) {
    throw KeyError(
        "transient",
        fmt::format("the transient must end before the run does, at until = {}.", settings.until));
  }
  if (settings.method != Method::ida) {
    check_fixed_step(options, settings.until);
  }
  // At rest IDA would stride over a pulse in the forcing.
  const double n_steps =
      problem.depends_on_time() ? std::max<double>(2000, settings.n_intervals) : 200;
  settings.dt = given(options, "dt").value_or(settings.until / n_steps);
  return settings;
}

}  // namespace ramify::simulation
