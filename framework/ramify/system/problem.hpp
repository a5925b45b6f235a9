// A model on a domain, before discretization. Free of Eigen.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "ramify/model/model.hpp"
#include "ramify/space/domain.hpp"

namespace ramify {

class Discretization;

using PositionExpression = std::array<Expression, 3>;

struct Problem {
  std::shared_ptr<const Model> model;
  Names names;
  Parameters parameters;  // as the study sets them
  Domain domain;
  BoundaryConditions boundary;
  std::shared_ptr<const Discretization> discretization;  // null without a domain
  std::string discretization_name;
  std::vector<Expression> initial;         // one per species, in parameters, position and time
  std::vector<PositionExpression> probes;  // empty for the default probe
  std::vector<PositionExpression> cut;     // empty, or the two ends

  /// The distinct delays of the rates and the boundary conditions.
  std::vector<Expression> delays() const;
  /// Whether a rate or a boundary condition depends on t.
  bool depends_on_time() const;

  /// Throws KeyError for whatever would stop a System from being built or from being well posed at
  /// these parameters, without building it: an empty extent, a probe outside, conditions that the
  /// discretization cannot meet, backward diffusion, a size beyond memory.
  void check(const Parameters& values, int refinement = 0) const;
};

}  // namespace ramify
