#include "ramify/model/builder.hpp"

#include <gtest/gtest.h>

#include "ramify/support/error.hpp"

namespace ramify {
namespace {

TEST(ModelBuilder, SeparatesDiffusionFromReaction) {
  ModelBuilder builder;
  const auto u = builder.species("u");
  const auto v = builder.species("v");
  const auto d = builder.parameter("d", 3);
  builder.rate(u, (d * (laplacian(u) - 2 * laplacian(v) + u) + laplacian(u)) / 2);
  builder.rate(v, delayed(u, d) * v);
  const auto model = builder.build();

  const auto terms = model->diffusion();
  ASSERT_EQ(terms.size(), 2);
  for (const DiffusionTerm& term : terms) {
    EXPECT_EQ(term.equation, 0);
    EXPECT_EQ(term.coefficient.evaluate(Parameters{3}), term.species == 0 ? 2 : -3);
  }
  EXPECT_TRUE(model->reaction_expressions()[0].same_as(d * u / 2));
  ASSERT_EQ(model->reaction()->arguments().size(), 3);
  EXPECT_TRUE(model->reaction()->arguments()[2].delay.same_as(d));
  EXPECT_EQ(model->reaction()->jacobian_entries().size(), 3);
}

TEST(ModelBuilder, RefusesWhatItCannotRepresent) {
  ModelBuilder builder;
  EXPECT_THROW(builder.build(), InputError);
  const auto u = builder.species("u");
  const auto diffusion = laplacian(u);
  for (const Expression& rate :
       {u * diffusion, diffusion * diffusion, sign(diffusion), 1 / diffusion,
        Expression::coordinate(0) * diffusion, diffusion / Expression::time()}) {
    EXPECT_THROW(builder.rate(u, rate), InputError);
  }
  EXPECT_THROW(builder.rate(2 * u, u), InputError);
  EXPECT_THROW(builder.build(), InputError);
  builder.rate(u, -u);
  EXPECT_THROW(builder.rate(u, u), InputError);
}

TEST(ModelPlugin, RefusesANameDeclaredTwice) {
  const Plugin plugin = model_plugin("", [](ModelBuilder& model) {
    const auto u = model.species("u");
    model.rate(u, model.parameter("u", 1));
  });
  EXPECT_THROW(plugin.create({}), InputError);
}

}  // namespace
}  // namespace ramify
