// Writes a model once, as it stands in the paper. Plugins and typed equations share this.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ramify/model/model.hpp"

namespace ramify {

class ModelBuilder {
public:
  Expression species(std::string name, double guess = 0, std::string help = "");
  Expression parameter(std::string name, double value, std::string help = "");

  /// Sets the rate of change of a species. Throws InputError if a Laplacian does not enter
  /// linearly with a coefficient in the parameters alone.
  void rate(const Expression& species, const Expression& rate);

  /// Throws InputError if a species has no rate.
  std::shared_ptr<Model> build() const;

private:
  std::vector<Symbol> species_;
  std::vector<Symbol> parameters_;
  std::vector<std::optional<Expression>> rates_;
};

Plugin model_plugin(std::string summary, void (*define)(ModelBuilder&));

}  // namespace ramify

/// Ends the source file of a model that `define` builds.
#define RAMIFY_MODEL(define, summary) RAMIFY_EXPORT_PLUGIN(::ramify::model_plugin(summary, define))
