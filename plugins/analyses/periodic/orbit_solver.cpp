#include "orbit_solver.hpp"

#include "adaptation.hpp"

namespace ramify::periodic {

OrbitSolver::OrbitSolver(const System& system, const Parameters& p, const Vector& scales,
                         const Settings& settings)
    : settings_(settings),
      equations_(system, p, settings.parameter, settings.span, scales),
      floquet_(equations_, settings.n_multipliers) {}

Vector OrbitSolver::oscillation(const Cycle& cycle) const {
  return OrbitEquations::pack({cycle.mesh, cycle.nodes.colwise() - cycle.mean()}, 0, 0);
}

Diagnosis OrbitSolver::diagnose(const Vector& x, const Vector& tangent) {
  Cycle shape = equations_.cycle(x);
  const Vector errors = local_errors(equations_.system(), shape, equations_.scales());
  if (tangent.size() > 0 && equations_.norm(oscillation(shape)) < 1e-7) {
    shape = equations_.cycle(tangent);
  }
  const std::vector<LocalRates> rates = equations_.variation(x).local_rates(shape);
  Diagnosis diagnosis{shape.mesh, floquet_.stability(x, shape, rates, Purpose::report),
                      errors.maxCoeff(), interval_demand(errors, rates, settings_.tolerance)};
  diagnosis.stability.error = std::max(diagnosis.stability.error, diagnosis.error);
  return diagnosis;
}

std::function<Stability(const Vector&)> OrbitSolver::stability_near(const Vector& reference) {
  return [this, rates = equations_.variation(reference).local_rates(equations_.cycle(reference))](
             const Vector& x) {
    return floquet_.stability(x, equations_.cycle(x), rates, Purpose::locate);
  };
}

Vector OrbitSolver::settle(Orbit orbit, Vector direction) {
  constexpr int most_meshes = 10;
  equations_.set_parameters(orbit.parameters);
  for (int n_meshes = 1;; ++n_meshes) {
    equations_.anchor(orbit.cycle, orbit.cycle);
    const Vector row = direction.size() > 0 ? direction.cwiseProduct(equations_.weights())
                                            : equations_.parameter_row();
    Vector x = equations_.correct(equations_.pack(orbit), row);
    if (direction.size() == 0) {
      x[x.size() - 1] = orbit.parameters[settings_.parameter];
    }
    orbit = equations_.orbit(x);
    const Vector errors = local_errors(equations_.system(), orbit.cycle, equations_.scales());
    if (errors.maxCoeff() <= settings_.tolerance || n_meshes == most_meshes) {
      return x;
    }
    const auto rates = equations_.variation(x).local_rates(orbit.cycle);
    const TimeMesh mesh =
        equidistributed(orbit.cycle.mesh, interval_demand(errors, rates, settings_.tolerance));
    if (direction.size() > 0) {
      direction = moved(direction, orbit.cycle.mesh, mesh);
    }
    orbit.cycle = orbit.cycle.on(mesh);
  }
}

Vector moved(const Vector& x, const TimeMesh& from, const TimeMesh& to) {
  const Index n = (x.size() - n_borders) / from.n_points();
  return OrbitEquations::pack(Cycle::of(from, x.data(), n).on(to), x[x.size() - 2],
                              x[x.size() - 1]);
}

}  // namespace ramify::periodic
