#include "orbit_equations.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "ramify/support/error.hpp"
#include "ramify/support/interrupt.hpp"
#include "ramify/support/profile.hpp"

namespace ramify::periodic {
namespace {

bool is_same(const Vector& a, const Vector& b) { return a.size() == b.size() && a == b; }

/// Values at the collocation points, with no change of the period or the parameter.
Vector as_direction(const Eigen::Ref<const Matrix>& points) {
  Vector x = Vector::Zero(points.size() + n_borders);
  Eigen::Map<Matrix>(x.data(), points.rows(), points.cols()) = points;
  return x;
}

}  // namespace

std::vector<double> shifts_of(const System& system, const Orbit& orbit) {
  std::vector<double> shifts = system.delays(orbit.parameters);
  for (double& shift : shifts) {
    shift /= orbit.period;
    if (!std::isfinite(shift)) {
      throw ComputationError("a delay or the period is not finite");
    }
  }
  return shifts;
}

OrbitEquations::OrbitEquations(const System& system, Parameters p, int parameter, double span,
                               const Vector& scales)
    : system_(system),
      parameters_(std::move(p)),
      parameter_(parameter),
      span_(span),
      scales_(scales),
      variation_(system, scales),
      solver_(system, variation_) {
  for (const Expression& delay : system.delay_expressions()) {
    delay_slopes_.push_back(delay.derivative(Expression::parameter(parameter)));
  }
}

void OrbitEquations::set_parameters(const Parameters& p) {
  parameters_ = p;
  evaluated_ = linearized_ = Vector();
}

void OrbitEquations::set_scales(const Vector& scales) {
  scales_ = scales;
  variation_.set_scales(scales);
  linearized_ = Vector();
  update_weights();
}

void OrbitEquations::update_weights() {
  const Index n = system_.size();
  const Vector in_space = system_.weights().cwiseQuotient(variation_.scales().cwiseAbs2());
  const Vector in_time = mesh_.quadrature();
  weights_.resize(n * in_time.size() + n_borders);
  for (Index point = 0; point < in_time.size(); ++point) {
    weights_.segment(point * n, n) = in_time[point] * in_space;
  }
  weights_.tail(n_borders) << 1, 1 / (span_ * span_);
}

void OrbitEquations::anchor(const Cycle& position, const Cycle& shape) {
  if (position.mesh != mesh_) {
    mesh_ = position.mesh;
    evaluated_ = linearized_ = Vector();
    update_weights();
  }
  const Vector velocity = as_direction(shape.velocities());
  phase_row_ = velocity.cwiseProduct(weights_) / norm(velocity);
  phase_ = phase_row_.dot(pack(position, 0, 0));
  is_prepared_ = false;
  variation_.renew_preconditioner();
}

void OrbitEquations::align(const Cycle& cycle, Vector& direction) const {
  const Vector velocity = as_direction(cycle.velocities());
  direction -= phase_row_.dot(direction) / phase_row_.dot(velocity) * velocity;
}

Vector OrbitEquations::pack(const Cycle& cycle, double log_period, double parameter) {
  Vector x = as_direction(cycle.points());
  x.tail(n_borders) << log_period, parameter;
  return x;
}

Vector OrbitEquations::pack(const Orbit& orbit) const {
  return pack(orbit.cycle, std::log(orbit.period), orbit.parameters[parameter_]);
}

Orbit OrbitEquations::orbit(const Vector& x) const {
  Orbit unpacked{cycle(x), std::exp(x[x.size() - 2]), parameters_};
  unpacked.parameters[parameter_] = x[x.size() - 1];
  return unpacked;
}

double OrbitEquations::norm(const Vector& v) const {
  return std::sqrt(v.cwiseAbs2().dot(weights_));
}

void OrbitEquations::evaluate(const Vector& x) {
  if (is_same(x, evaluated_)) {
    return;
  }
  const ProfileScope scope("orbits: residual");
  evaluated_ = Vector();
  orbit_ = orbit(x);
  std::vector<double> shifts = shifts_of(system_, orbit_);
  for (double& shift : shifts) {
    shift -= std::floor(shift);
  }
  lagged_.emplace(orbit_.cycle, std::move(shifts));
  rates_.resize(system_.size(), mesh_.n_points());
  system_.rates(lagged_->states, orbit_.parameters, rates_);
  if (!std::isfinite(rates_.sum())) {
    throw ComputationError("the rates are not finite somewhere on the orbit");
  }
  slopes_ = orbit_.cycle.slopes();
  evaluated_ = x;
}

Vector OrbitEquations::residual(const Vector& x) {
  evaluate(x);
  const int m = mesh_.degree;
  Vector all(x.size() - 1);
  Eigen::Map<Matrix> defects(all.data(), system_.size(), mesh_.n_points());
  const Matrix momenta = system_.mass() * slopes_;
  for (int j = 0; j < mesh_.n_intervals(); ++j) {
    defects.middleCols(j * m, m) = mesh_.width(j) * (momenta.middleCols(j * (m + 1) + 1, m) -
                                                     orbit_.period * rates_.middleCols(j * m, m));
  }
  defects.array().colwise() /= variation_.scales().array();
  all[all.size() - 1] = phase_row_.dot(x) - phase_;
  return all;
}

/// The derivatives of the equations by log T and by the parameter in units of its span. Both move
/// the phases at which the delayed states are read.
Matrix OrbitEquations::border_columns() const {
  const Index n = system_.size();
  const Matrix by_parameter =
      system_.parameter_derivative(lagged_->states, orbit_.parameters, parameter_);
  const Vector inverse_scales = variation_.scales().cwiseInverse();
  Matrix columns(rates_.size(), n_borders);
  Eigen::Map<Matrix> of_period(columns.col(0).data(), n, rates_.cols());
  Eigen::Map<Matrix> of_parameter(columns.col(1).data(), n, rates_.cols());
  for (Index point = 0; point < rates_.cols(); ++point) {
    const double duration = orbit_.period * mesh_.width(static_cast<int>(point / mesh_.degree));
    of_period.col(point) = -duration * rates_.col(point).cwiseProduct(inverse_scales);
    of_parameter.col(point) =
        -duration * span_ * by_parameter.col(point).cwiseProduct(inverse_scales);
  }

  const std::vector<double> shifts = shifts_of(system_, orbit_);
  Vector slope(n);
  Vector change(n);
  for (int lag = 1; lag < system_.n_lags(); ++lag) {
    const double shift_slope =
        span_ * delay_slopes_[lag].evaluate(orbit_.parameters) / orbit_.period;
    for (Index point = 0; point < rates_.cols(); ++point) {
      orbit_.cycle.slope(slopes_, lagged_->stencil(point, lag), slope.data());
      slope.array() *= inverse_scales.array();
      change.setZero();
      variation_.add_rate(point, lag, slope.data(), change.data());
      of_period.col(point) -= shifts[lag] * change;
      of_parameter.col(point) += shift_slope * change;
    }
  }
  return columns;
}

const Variation& OrbitEquations::variation(const Vector& x) {
  if (!is_same(x, linearized_)) {
    evaluate(x);
    linearized_ = Vector();
    is_prepared_ = false;
    variation_.linearize(orbit_, *lagged_);
    columns_ = border_columns();
    linearized_ = x;
  }
  return variation_;
}

void OrbitEquations::linearize(const Vector& x, const Vector& row) {
  variation(x);
  row_ = row;
  is_prepared_ = false;
}

Vector OrbitEquations::solve(const Vector& rhs, double tolerance) {
  Vector units(rhs.size());
  units << variation_.scales().replicate(mesh_.n_points(), 1), 1, span_;
  if (!is_prepared_) {
    Matrix rows(rhs.size(), n_borders);
    rows.col(0) = phase_row_.cwiseProduct(units);
    rows.col(1) = row_.cwiseProduct(units);
    solver_.prepare(columns_, std::move(rows));
    is_prepared_ = true;
  }
  return solver_.solve(rhs, tolerance).cwiseProduct(units);
}

Vector OrbitEquations::correct(Vector x, const Vector& row, double longest_change) {
  constexpr int most_iterations = 25;
  double last_length = std::numeric_limits<double>::infinity();
  Vector rhs = Vector::Zero(x.size());
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    throw_if_interrupted();
    rhs.head(x.size() - 1) = -residual(x);
    linearize(x, row);
    const Vector change = solve(rhs, 1e-5);
    const double length = norm(change);
    if (!std::isfinite(length)) {
      break;
    }
    x += std::min(1.0, longest_change / length) * change;
    const bool is_rounding = length < 1e-7 && length > 0.5 * last_length;
    if (length < 1e-9 || is_rounding) {
      return x;
    }
    last_length = length;
  }
  throw ComputationError("Newton's method does not converge");
}

void OrbitEquations::save(Arrays& arrays) const {
  arrays["equations.mesh"] = mesh_.breaks;
  arrays["equations.scales"] = to_array(scales_);
  arrays["equations.phase_row"] = to_array(phase_row_);
  arrays["equations.phase"] = {phase_};
}

void OrbitEquations::restore(const Arrays& arrays) {
  mesh_ = {arrays.at("equations.mesh")};
  set_scales(to_vector(arrays.at("equations.scales")));
  phase_row_ = to_vector(arrays.at("equations.phase_row"));
  phase_ = arrays.at("equations.phase").front();
  evaluated_ = Vector();
}

}  // namespace ramify::periodic
