#include <fmt/core.h>

#include <algorithm>

#include "common/markup.hpp"
#include "draw/typeset.hpp"
#include "page/equations.hpp"
#include "page/words.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_items = 100;
constexpr std::size_t most_bytes = 200'000;

std::string pair(const std::string& html) { return "<span class=\"pair\">" + html + "</span> "; }

std::string equations(const Problem& problem) {
  const std::vector<Expression> rates = problem.model->equations();
  if (rates.empty()) {
    std::string species;
    for (const std::string& name : problem.names.species) {
      species += species.size() < most_bytes ? pair(to_html(symbol(name))) : "";
    }
    return "<p>The rates are computed by the model's own code. Species: " + species + "</p>\n";
  }
  std::string html = "<table class=\"equations\">\n";
  std::size_t shown = 0;
  for (; shown < std::min(rates.size(), most_items) && html.size() < most_bytes; ++shown) {
    html += fmt::format(
        "<tr><td>{}</td><td><math><mo form=\"infix\">=</mo></math></td><td>{}</td></tr>\n",
        typeset_derivative(static_cast<int>(shown), problem.names),
        typeset_expression(rates[shown], problem.names));
  }
  html += "</table>\n";
  return shown < rates.size()
             ? html + fmt::format("<p>… and {} more equations.</p>\n", rates.size() - shown)
             : html;
}

std::string parameters(const Problem& problem, const Results& results) {
  std::string html;
  for (std::size_t k = 0; k < std::min(problem.parameters.size(), 3 * most_items); ++k) {
    const std::string& name = problem.names.parameters[k];
    const bool is_swept = std::ranges::count(results.swept, name) > 0;
    html += pair(to_html(symbol(name)) +
                 (is_swept ? " is swept" : " = " + pretty(problem.parameters[k], 10)) +
                 (k + 1 < problem.parameters.size() ? "," : "."));
  }
  return html.empty() ? "" : "<p><b>Parameters.</b> " + html + "</p>\n";
}

std::string domain(const Problem& problem) {
  std::string html = "<p><b>Domain.</b> ";
  for (std::size_t axis = 0; axis < problem.domain.extents.size(); ++axis) {
    const auto& [low, high] = problem.domain.extents[axis];
    html += pair(fmt::format("{} ≤ <var>{}</var> ≤ {}{}", typeset_expression(low, problem.names),
                             "xyz"[axis], typeset_expression(high, problem.names),
                             axis + 1 < problem.domain.extents.size() ? "," : "."));
  }
  if (problem.domain.mesh) {
    html += fmt::format("A mesh of {} nodes in {}-D. ", problem.domain.mesh->nodes.size(),
                        problem.names.dimension);
  }
  if (!problem.discretization_name.empty()) {
    html += "Discretization: <code>" + escaped(problem.discretization_name) + "</code>.";
  }
  return html + "</p>\n";
}

std::string boundary(const Problem& problem) {
  const std::vector<std::string> sides = problem.domain.side_names();
  std::string html;
  bool has_zero_flux = false;
  for (std::size_t side = 0; side < sides.size() && html.size() < most_bytes; ++side) {
    std::string conditions;
    for (int s = 0; s < std::ssize(problem.boundary) && conditions.size() < most_bytes; ++s) {
      const BoundaryCondition& condition = problem.boundary[s].at(side);
      if (condition.kind == BoundaryKind::zero_flux) {
        has_zero_flux = true;
        continue;
      }
      const std::string name = to_html(symbol(problem.names.species[s]));
      conditions += (conditions.empty() ? "" : ", ") +
                    (condition.kind == BoundaryKind::value ? name : "∂" + name + "/∂<var>n</var>") +
                    " = " + typeset_expression(condition.expression, problem.names);
    }
    if (!conditions.empty()) {
      html += pair((sides[side].empty() ? "unnamed sides" : escaped(sides[side])) + ": " +
                   conditions + ".");
    }
  }
  const char* rest = html.empty() ? "Zero flux." : has_zero_flux ? "Otherwise zero flux." : "";
  return "<p><b>Boundary.</b> " + html + rest + "</p>\n";
}

}  // namespace

std::string model_section(const Problem& problem, const Results& results) {
  const bool has_laplacians = !problem.model->diffusion().empty();
  const std::string space = problem.names.dimension > 0 ? domain(problem) + boundary(problem)
                            : has_laplacians
                                ? "<p>The system is well mixed, so the Laplacians vanish.</p>\n"
                                : "";
  return "<div class=\"model\">\n" + equations(problem) + parameters(problem, results) + space +
         "</div>\n";
}

}  // namespace ramify::outputs
