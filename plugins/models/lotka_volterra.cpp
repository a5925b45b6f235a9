// Al Noufaey, Marchant and Edwards, Mathematical Biosciences 270 (2015) 30-40:
//   u' = D1 Δu + u (alpha - gamma1 u - delta1 v(t - tau1))
//   v' = D2 Δv + v (-beta + gamma2 u(t - tau2) - delta2 v)
#include "ramify/model/builder.hpp"

namespace {

void define(ramify::ModelBuilder& model) {
  const auto u = model.species("u", 2, "prey");
  const auto v = model.species("v", 1.8, "predator");
  const auto alpha = model.parameter("alpha", 0.8, "growth rate of the prey");
  const auto beta = model.parameter("beta", 0.4, "death rate of the predator");
  const auto gamma1 = model.parameter("gamma1", 0.1, "crowding of the prey");
  const auto gamma2 = model.parameter("gamma2", 0.7, "the predator's gain from the prey");
  const auto delta1 = model.parameter("delta1", 0.2, "predation rate");
  const auto delta2 = model.parameter("delta2", 0.5, "crowding of the predator");
  const auto D1 = model.parameter("D1", 0.1, "diffusion rate of the prey");
  const auto D2 = model.parameter("D2", 0.1, "diffusion rate of the predator");
  const auto tau1 = model.parameter("tau1", 4, "hunting delay");
  const auto tau2 = model.parameter("tau2", 4, "maturation delay of the predator");
  model.rate(u, D1 * laplacian(u) + u * (alpha - gamma1 * u - delta1 * delayed(v, tau1)));
  model.rate(v, D2 * laplacian(v) + v * (-beta + gamma2 * delayed(u, tau2) - delta2 * v));
}

}  // namespace

RAMIFY_MODEL(define, "Lotka-Volterra predator and prey with diffusion and two delays")
