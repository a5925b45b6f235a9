// Bilazeroğlu et al., Chaos, Solitons & Fractals 176 (2023) 114101:
//   Y' = d1 ΔY + r1 Y - epsilon Y Z
//   Z' = d2 ΔZ + Z (r2 - theta Z(t - tau2) / Y(t - tau1))
#include "ramify/model/builder.hpp"

namespace {

void define(ramify::ModelBuilder& model) {
  const auto Y = model.species("Y", 7.5, "prey");
  const auto Z = model.species("Z", 15, "predator");
  const auto r1 = model.parameter("r1", 0.45, "growth rate of the prey");
  const auto r2 = model.parameter("r2", 0.1, "growth rate of the predator");
  const auto epsilon = model.parameter("epsilon", 0.03, "predation rate");
  const auto theta = model.parameter("theta", 0.05, "crowding of predators per prey");
  const auto d1 = model.parameter("d1", 0.01, "diffusion rate of the prey");
  const auto d2 = model.parameter("d2", 0.005, "diffusion rate of the predator");
  const auto tau1 = model.parameter("tau1", 1.5, "delay in the predator's response to the prey");
  const auto tau2 = model.parameter("tau2", 0, "delay in the predator's crowding");
  model.rate(Y, d1 * laplacian(Y) + r1 * Y - epsilon * Y * Z);
  model.rate(Z, d2 * laplacian(Z) + Z * (r2 - theta * delayed(Z, tau2) / delayed(Y, tau1)));
}

}  // namespace

RAMIFY_MODEL(define, "Leslie-Gower predator and prey with diffusion and two delays")
