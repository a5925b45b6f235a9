// Journal of Nonlinear Modeling and Analysis 5 (2023) 1-23, doi:10.12150/jnma.2023.1:
//   u' = d1 Δu + u ((1 - u) / (1 + k v(t - tau)) - alpha v / (1 + beta u))
//   v' = d2 Δv + v (alpha u / (1 + beta u) - gamma v - delta)
#include "ramify/model/builder.hpp"

namespace {

void define(ramify::ModelBuilder& model) {
  const auto u = model.species("u", 0.11, "prey");
  const auto v = model.species("v", 0.15, "predator");
  const auto alpha = model.parameter("alpha", 5, "predation rate");
  const auto beta = model.parameter("beta", 1, "saturation of predation");
  const auto gamma = model.parameter("gamma", 0.6, "crowding of the predator");
  const auto delta = model.parameter("delta", 0.4, "death rate of the predator");
  const auto k = model.parameter("k", 2.1, "level of fear");
  const auto d1 = model.parameter("d1", 2, "diffusion rate of the prey");
  const auto d2 = model.parameter("d2", 2, "diffusion rate of the predator");
  const auto tau = model.parameter("tau", 0, "delay in the prey's response to fear");
  model.rate(u, d1 * laplacian(u) +
                    u * ((1 - u) / (1 + k * delayed(v, tau)) - alpha * v / (1 + beta * u)));
  model.rate(v, d2 * laplacian(v) + v * (alpha * u / (1 + beta * u) - gamma * v - delta));
}

}  // namespace

RAMIFY_MODEL(define, "Predator and prey with diffusion and a delayed effect of fear")
