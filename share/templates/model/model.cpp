// Hutchinson's equation with diffusion:  u' = D Δu + r u (1 - u(t - tau)).
// Put your own equations in its place. ramify works out every derivative.
#include <ramify/model/builder.hpp>

namespace {

void define(ramify::ModelBuilder& model) {
  // A species has a guess for its steady state, and a parameter has a default.
  const auto u = model.species("u", 1.0, "population");
  const auto D = model.parameter("D", 0.5, "diffusion rate");
  const auto r = model.parameter("r", 1.0, "growth rate");
  const auto tau = model.parameter("tau", 1.0, "maturation delay");

  model.rate(u, D * laplacian(u) + r * u * (1 - delayed(u, tau)));
}

}  // namespace

RAMIFY_MODEL(define, "Hutchinson's equation with diffusion")
