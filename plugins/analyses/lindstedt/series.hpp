// The Lindstedt-Poincare series of the orbits born at a Hopf point. With theta = omega t,
//
//   u = sum_n z^n sum_{|k| <= n} c_nk exp(i k theta),   p = sum_n p_n z^n,   omega = sum_n omega_n
//   z^n
//
// solve  omega M du/dtheta = F(u(theta), u(theta - omega tau_1(p)), ..., p).  Only k with the
// parity of n occur, and only even n in p and omega.
#pragma once

#include <vector>

#include "ramify/analysis/critical_points.hpp"

namespace ramify::lindstedt {

struct Series {
  /// The amplitude eps is z times this. In z the coefficients do not depend on the species' units.
  double unit = 1;
  std::vector<double> parameter;  // by power of z, with zeros at the odd ones
  std::vector<double> omega;
  /// To one power more: solution[n].col(k / 2) is c_nk, for k >= 0.
  std::vector<ComplexMatrix> solution;
  std::vector<double> sizes;  // of each power's part of the solution, in the scaled norm

  int order() const { return static_cast<int>(parameter.size()) - 1; }
};

/// To an even order. With `is_degenerate`, p_2 is known to vanish.
Series expand(const System& system, const HopfPoint& hopf, int order, bool is_degenerate);

}  // namespace ramify::lindstedt
