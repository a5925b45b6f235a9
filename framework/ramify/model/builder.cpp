#include "ramify/model/builder.hpp"

#include <fmt/core.h>

#include <set>

#include "ramify/expression/graph.hpp"
#include "ramify/expression/parser.hpp"
#include "ramify/support/error.hpp"

namespace ramify {
namespace {

class ExpressionModel final : public Model {
public:
  ExpressionModel(std::vector<Symbol> species, std::vector<Symbol> parameters,
                  std::vector<Expression> equations)
      : species_(std::move(species)),
        parameters_(std::move(parameters)),
        equations_(std::move(equations)) {
    for (int equation = 0; equation < std::ssize(equations_); ++equation) {
      for (const auto& [leaf, coefficient] : gradient(equations_[equation], Operation::laplacian)) {
        diffusion_.push_back({equation, leaf.index(), coefficient});
      }
    }
    reaction_expressions_ = rewrite(
        equations_,
        [](const Expression& leaf) {
          return leaf.operation() == Operation::laplacian ? Expression() : leaf;
        },
        Expression::apply);
    reaction_ = compile(reaction_expressions_);
  }

  std::vector<Symbol> species() const override { return species_; }
  std::vector<Symbol> parameters() const override { return parameters_; }
  std::shared_ptr<const PointFunction> reaction() const override { return reaction_; }
  std::vector<DiffusionTerm> diffusion() const override { return diffusion_; }
  std::vector<Expression> equations() const override { return equations_; }
  std::vector<Expression> reaction_expressions() const override { return reaction_expressions_; }

private:
  std::vector<Symbol> species_;
  std::vector<Symbol> parameters_;
  std::vector<Expression> equations_;
  std::vector<Expression> reaction_expressions_;
  std::vector<DiffusionTerm> diffusion_;
  std::shared_ptr<const PointFunction> reaction_;
};

// A study must be able to name each symbol of a plugin.
void check_names(const Model& model) {
  std::set<std::string> seen;
  for (const std::vector<Symbol>& symbols : {model.species(), model.parameters()}) {
    for (const Symbol& symbol : symbols) {
      if (const auto fault = name_fault(symbol.name, 0)) {
        throw InputError("In the model plugin: " + *fault);
      }
      if (!seen.insert(symbol.name).second) {
        throw InputError(
            fmt::format("The model plugin declares '{}' twice. Rename one of them.", symbol.name));
      }
    }
  }
}

}  // namespace

Expression ModelBuilder::species(std::string name, double guess, std::string help) {
  species_.push_back({std::move(name), guess, std::move(help)});
  rates_.emplace_back();
  return Expression::species(static_cast<int>(species_.size()) - 1);
}

Expression ModelBuilder::parameter(std::string name, double value, std::string help) {
  parameters_.push_back({std::move(name), value, std::move(help)});
  return Expression::parameter(static_cast<int>(parameters_.size()) - 1);
}

void ModelBuilder::rate(const Expression& species, const Expression& rate) {
  if (species.operation() != Operation::species || !species.operands()[0].is_zero() ||
      species.index() >= std::ssize(species_)) {
    throw InputError(
        "The first argument of ModelBuilder::rate must come from ModelBuilder::species.");
  }
  const std::string& name = species_[species.index()].name;
  if (rates_[species.index()]) {
    throw InputError(fmt::format("The rate of '{}' is given twice. Remove one.", name));
  }
  if (!is_linear(rate, Operation::laplacian)) {
    throw InputError(fmt::format(
        "In the rate of '{0}', a laplacian must enter linearly, with a coefficient that depends on "
        "parameters only (not on a species, on position or on time), as in D*laplacian({0}).",
        name));
  }
  rates_[species.index()] = rate;
}

std::shared_ptr<Model> ModelBuilder::build() const {
  if (species_.empty()) {
    throw InputError("The model has no species. Give it at least one, with its rate of change.");
  }
  std::vector<Expression> equations;
  for (std::size_t i = 0; i < species_.size(); ++i) {
    if (!rates_[i]) {
      throw InputError(
          fmt::format("The species '{}' has no rate of change. Give it one.", species_[i].name));
    }
    equations.push_back(*rates_[i]);
  }
  return std::make_shared<ExpressionModel>(species_, parameters_, std::move(equations));
}

Plugin model_plugin(std::string summary, void (*define)(ModelBuilder&)) {
  return {PluginKind::model,
          {std::move(summary)},
          [define](const Options&) -> std::shared_ptr<Component> {
            ModelBuilder builder;
            define(builder);
            std::shared_ptr<Model> model = builder.build();
            check_names(*model);
            return model;
          }};
}

}  // namespace ramify
