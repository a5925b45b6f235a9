// What a Galerkin system is made of, for writing out its projected equations.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "ramify/system/system.hpp"

namespace ramify {

struct ModalFunction {
  std::string text;  // such as "cos(pi*x/2)"
  /// Its Laplacian is minus itself times the sum over the axes of eigenvalues[a] / length_a^2.
  std::array<double, 3> eigenvalues{};
};

/// The species is  values * unknowns + lift_values * lift_coefficients.
struct ModalSpecies {
  std::vector<ModalFunction> functions;  // orthogonal, with peak 1; one per unknown, in order
  Matrix values;                         // points by functions
  /// Functions without a Laplacian that carry non-zero fixed values: points by functions.
  Matrix lift_values;
  std::vector<Expression> lift_coefficients;  // in the parameters and time
};

struct ModalBasis {
  /// On the unit box. The rule is exact to rounding for a function times a polynomial rate.
  std::vector<Position> points;
  Vector weights;  // they sum to 1
  std::vector<ModalSpecies> species;
};

/// Nothing unless the system's functions are eigenfunctions of a box's Laplacian.
std::optional<ModalBasis> modal_basis(const System& system);

}  // namespace ramify
