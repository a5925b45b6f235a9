// The collocation equations of a periodic orbit,
//   M u'(s) = T F(u(s), u(s - tau_1 / T), ..., p),   u(s + 1) = u(s),
// and an integral phase condition. The unknowns x are u at the collocation points, log T, and the
// varied parameter.
#pragma once

#include <optional>

#include "cyclic_solver.hpp"

namespace ramify::periodic {

/// The delays in periods.
std::vector<double> shifts_of(const System& system, const Orbit& orbit);

class OrbitEquations {
public:
  /// `scales` has one per species; `span` is the size of the varied parameter's range.
  OrbitEquations(const System& system, Parameters p, int parameter, double span,
                 const Vector& scales);

  const System& system() const { return system_; }
  int parameter() const { return parameter_; }
  double span() const { return span_; }
  const TimeMesh& mesh() const { return mesh_; }
  const Vector& scales() const { return scales_; }

  void set_parameters(const Parameters& p);
  void set_scales(const Vector& scales);
  /// Takes the mesh of `position`, and fixes the phase by  <u - position, shape'> = 0.
  void anchor(const Cycle& position, const Cycle& shape);
  /// Shifts the phase of a direction at this cycle so that it meets the phase condition.
  void align(const Cycle& cycle, Vector& direction) const;

  static Vector pack(const Cycle& cycle, double log_period, double parameter);
  Vector pack(const Orbit& orbit) const;
  /// Of a point or of a direction.
  Cycle cycle(const Vector& x) const { return Cycle::of(mesh_, x.data(), system_.size()); }
  Orbit orbit(const Vector& x) const;

  // As in DefiningSystem.
  Vector residual(const Vector& x);
  void linearize(const Vector& x, const Vector& row);
  Vector solve(const Vector& rhs, double tolerance);
  const Vector& weights() const { return weights_; }
  double norm(const Vector& v) const;

  /// Newton's method in the plane through x with the normal `row`, each change cut to
  /// `longest_change`. Throws ComputationError.
  Vector correct(Vector x, const Vector& row, double longest_change = 0.25);
  /// The normal of the planes in which the parameter is constant.
  Vector parameter_row() const { return Vector::Unit(weights_.size(), weights_.size() - 1); }

  /// With whole periods taken off the delays.
  const Variation& variation(const Vector& x);

  void save(Arrays& arrays) const;
  void restore(const Arrays& arrays);

private:
  void update_weights();
  void evaluate(const Vector& x);
  Matrix border_columns() const;

  const System& system_;
  Parameters parameters_;
  int parameter_;
  double span_;
  std::vector<Expression> delay_slopes_;
  Vector scales_;
  TimeMesh mesh_;
  Vector weights_;
  Vector phase_row_;
  double phase_ = 0;

  // At the last x evaluated.
  Vector evaluated_;
  Orbit orbit_;
  std::optional<LaggedOrbit> lagged_;
  Matrix rates_;
  Matrix slopes_;

  // At the last x linearized.
  Vector linearized_;
  Variation variation_;
  Matrix columns_;
  Vector row_;
  CyclicSolver solver_;
  bool is_prepared_ = false;
};

}  // namespace ramify::periodic
