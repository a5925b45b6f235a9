// Çelik and Çekiç (2016), doi:10.1017/S1446181116000055:
//   x' = x (r1 - a11 x - a12 y(t - tau))
//   y' = y (-r2 + a21 x - a22 y(t - tau))
#include "ramify/model/builder.hpp"

namespace {

void define(ramify::ModelBuilder& model) {
  const auto x = model.species("x", 1.3, "prey");
  const auto y = model.species("y", 0.7, "predator");
  const auto r1 = model.parameter("r1", 1.5, "growth rate of the prey");
  const auto r2 = model.parameter("r2", 0.6, "death rate of the predator");
  const auto a11 = model.parameter("a11", 0.7, "crowding of the prey");
  const auto a12 = model.parameter("a12", 0.8, "predation rate");
  const auto a21 = model.parameter("a21", 0.45, "the predator's gain from the prey");
  const auto a22 = model.parameter("a22", 0.006, "crowding of the predator");
  const auto tau = model.parameter("tau", 3, "delay in the predator's effects");
  model.rate(x, x * (r1 - a11 * x - a12 * delayed(y, tau)));
  model.rate(y, y * (-r2 + a21 * x - a22 * delayed(y, tau)));
}

}  // namespace

RAMIFY_MODEL(define, "Logistic predator and prey with a delay, well mixed")
