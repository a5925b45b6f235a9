// Song, Peng and Zou, International Journal of Bifurcation and Chaos 24 (2014) 1450093:
//   u' = d1 Δu + a u (1 - u/b) - b u v / (b u + v)
//   v' = d2 Δv + v (b u(t - tau) / (b u(t - tau) + v(t - tau)) - c)
#include "ramify/model/builder.hpp"

namespace {

void define(ramify::ModelBuilder& model) {
  const auto u = model.species("u", 0.272, "prey");
  const auto v = model.species("v", 0.0725, "predator");
  const auto a = model.parameter("a", 0.5, "growth rate of the prey");
  const auto b = model.parameter("b", 0.4, "capture rate, and carrying capacity of the prey");
  const auto c = model.parameter("c", 0.6, "death rate of the predator");
  const auto d1 = model.parameter("d1", 0.02, "diffusion rate of the prey");
  const auto d2 = model.parameter("d2", 0.2, "diffusion rate of the predator");
  const auto tau = model.parameter("tau", 0, "gestation delay of the predator");
  model.rate(u, d1 * laplacian(u) + a * u * (1 - u / b) - b * u * v / (b * u + v));
  model.rate(v, d2 * laplacian(v) + v * (delayed(b * u / (b * u + v), tau) - c));
}

}  // namespace

RAMIFY_MODEL(define, "Ratio-dependent predator and prey with diffusion and a delay")
