#include "ramify/expression/point_function.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "expression/random_expressions.hpp"
#include "expression/wrapped_function.hpp"
#include "ramify/expression/graph.hpp"
#include "ramify/expression/parser.hpp"
#include "ramify/support/error.hpp"

namespace ramify {
namespace {

struct Table {
  Table(std::size_t n_columns, std::size_t size)
      : values(n_columns, std::vector<double>(size, NAN)) {
    for (auto& column : values) {
      columns.push_back(column.data());
    }
  }
  std::vector<std::vector<double>> values;
  std::vector<double*> columns;
};

// Random inputs, with one batch per Taylor coefficient.
struct Series {
  Series(std::mt19937& random, const PointFunction& function, std::size_t size, int order) {
    std::uniform_real_distribution<double> uniform(0.4, 1);
    const std::size_t n = function.arguments().size();
    for (int k = 0; k <= order; ++k) {
      Table& table = tables.emplace_back(n + 1, size);
      for (auto& column : table.values) {
        std::ranges::generate(column, [&] { return uniform(random); });
      }
      parameters.push_back({uniform(random), uniform(random)});
      batches.push_back({size,
                         {table.columns.data(), n},
                         {table.columns[n]},
                         parameters.back(),
                         uniform(random)});
    }
  }
  std::vector<Table> tables;
  std::vector<Parameters> parameters;
  std::vector<Batch> batches;
};

std::vector<Table> taylor(const PointFunction& function, std::span<const Batch> series, int order) {
  std::vector<Table> tables;
  std::vector<Columns> outputs;
  for (int k = 0; k <= order; ++k) {
    outputs.emplace_back(tables.emplace_back(function.n_outputs(), series[0].size).columns);
  }
  function.taylor(series, outputs);
  return tables;
}

// The plain reference: the expression at one point as a function of eps, which is parameter 0.
Expression along(const Expression& expression, const PointFunction& function,
                 std::span<const Batch> series, std::size_t point) {
  return substitute(expression, [&](const Expression& leaf) {
    const auto term = [&](const Batch& batch) {
      for (std::size_t i = 0; leaf.operation() == Operation::species; ++i) {
        const Argument& argument = function.arguments().at(i);
        if (leaf.same_as(delayed(Expression::species(argument.species), argument.delay))) {
          return batch.arguments[i][point];
        }
      }
      return leaf.operation() == Operation::parameter ? batch.parameters[leaf.index()]
             : leaf.operation() == Operation::time    ? batch.time
                                                      : batch.coordinates[0][point];
    };
    Expression sum;
    for (auto batch = series.rbegin(); batch != series.rend(); ++batch) {
      sum = sum * Expression::parameter(0) + term(*batch);
    }
    return leaf.operation() == Operation::constant ? leaf : sum;
  });
}

void expect_close(const Table& a, const Table& b, double tolerance) {
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    for (std::size_t j = 0; j < a.values[i].size(); ++j) {
      ASSERT_NEAR(a.values[i][j], b.values[i][j], tolerance * (1 + std::abs(b.values[i][j])));
    }
  }
}

TEST(Tape, AgreesWithTheGraphAtAnyBatchSize) {
  std::mt19937 random(1);
  for (std::size_t trial = 0; trial < 140; ++trial) {
    const std::size_t size = std::array{1, 3, 8, 13, 256, 259, 600}[trial % 7];
    const Expression a = test::random_expression(random, 4, true);
    const std::vector<Expression> outputs{a, a * test::random_expression(random, 3, true), a,
                                          test::random_expression(random, 0, true), 0};
    const auto function = compile(outputs);
    const Series series(random, *function, size, 0);
    Table values(outputs.size(), size);
    function->evaluate(series.batches[0], values.columns);
    expect_close(taylor(*function, series.batches, 0)[0], values, 1e-15);
    for (const std::size_t point : {std::size_t{0}, size / 2, size - 1}) {
      for (std::size_t i = 0; i < outputs.size(); ++i) {
        const double expected = along(outputs[i], *function, series.batches, point).constant();
        ASSERT_NEAR(values.values[i][point], expected, 1e-13 * (1 + std::abs(expected)));
      }
    }
  }
}

TEST(Derivatives, AgreeWithDifferences) {
  std::mt19937 random(2);
  for (int trial = 0; trial < 200; ++trial) {
    const std::size_t size = trial % 2 == 0 ? 1 : 11;
    const auto exact = compile(
        {test::random_expression(random, 3, false), test::random_expression(random, 2, false)});
    const test::Wrapped differences(*exact);
    const Series series(random, *exact, size, 3);
    const auto coefficients = taylor(*exact, series.batches, 3);
    const auto estimates = taylor(differences, series.batches, 3);
    for (int k = 0; k <= 3; ++k) {
      expect_close(estimates[k], coefficients[k], std::array{1e-15, 1e-10, 1e-7, 1e-5}[k]);
    }
    Table change(exact->jacobian_entries().size(), size);
    Table estimate(exact->jacobian_entries().size(), size);
    exact->jacobian_derivative(series.batches[0], series.batches[1], change.columns);
    differences.jacobian_derivative(series.batches[0], series.batches[1], estimate.columns);
    expect_close(estimate, change, 1e-9);
    EXPECT_THROW(taylor(differences, series.batches, 4), ComputationError);
  }
}

TEST(Jacobian, AgreesWithDifferences) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 200; ++trial) {
    const auto function = compile(
        {test::random_expression(random, 3, true), test::random_expression(random, 3, true)});
    Series series(random, *function, 9, 0);
    const auto& entries = function->jacobian_entries();
    Table jacobian(entries.size(), 9);
    function->jacobian(series.batches[0], jacobian.columns);
    for (int argument = 0; argument < std::ssize(function->arguments()); ++argument) {
      const double h = 1e-6;
      Table above(2, 9);
      Table below(2, 9);
      double& input = series.tables[0].values[argument][4];
      input += h;
      function->evaluate(series.batches[0], above.columns);
      input -= 2 * h;
      function->evaluate(series.batches[0], below.columns);
      input += h;
      std::array<double, 2> exact{};
      for (std::size_t i = 0; i < entries.size(); ++i) {
        exact[entries[i].output] += entries[i].argument == argument ? jacobian.values[i][4] : 0;
      }
      for (int i = 0; i < 2; ++i) {
        ASSERT_NEAR((above.values[i][4] - below.values[i][4]) / (2 * h), exact[i], 1e-7);
      }
    }
  }
}

TEST(Taylor, AgreesWithRepeatedDifferentiation) {
  std::mt19937 random(4);
  for (int trial = 0; trial < 60; ++trial) {
    const Expression expression = test::random_expression(random, 2, true);
    const auto function = compile({expression});
    const Series series(random, *function, 150, 2);
    const auto coefficients = taylor(*function, series.batches, 5);
    Expression reference = along(expression, *function, series.batches, 149);
    for (int k = 0; k <= 5; ++k) {
      const double expected = reference.evaluate(Parameters{0});
      ASSERT_NEAR(coefficients[k].values[0][149], expected, 1e-11 * (1 + std::abs(expected)));
      reference = reference.derivative(Expression::parameter(0)) / (k + 1);
    }
  }
}

// A function of u and the parameter n, at points where u has the given values.
struct Scalar {
  Scalar(const std::string& text, std::vector<double> values, double n = 2)
      : function(compile({parse_expression(text, {{{"u"}, {"n"}, 0}, {}, {}})})),
        u(std::move(values)),
        parameters{n} {}

  Batch batch() const { return {u.size(), {&column, 1}, {}, parameters}; }
  bool is_smooth() const { return function->is_smooth(batch()); }

  double slope() const {
    Table entries(1, 1);
    function->jacobian(batch(), entries.columns);
    return entries.values[0][0];
  }

  std::vector<double> series(double du, double dn, int order) const {
    const double* const direction = &du;
    std::vector<double> result;
    for (const Table& table :
         taylor(*function, std::array{batch(), Batch{1, {&direction, 1}, {}, {&dn, 1}}}, order)) {
      result.push_back(table.values[0][0]);
    }
    return result;
  }

  std::shared_ptr<const PointFunction> function;
  std::vector<double> u;
  Parameters parameters;
  const double* column = u.data();
};

TEST(Taylor, ReachesHighOrders) {
  const auto geometric = Scalar("exp(-log(1 - u))", {0}).series(1, 0, 40);
  const auto square = Scalar("sqrt(u)^n*u^1.5/u^0.5", {1}).series(0.5, 0, 40);
  for (int k = 0; k <= 40; ++k) {
    EXPECT_NEAR(geometric[k], 1, 1e-13);
    EXPECT_NEAR(square[k], k < 2 ? 1 : k == 2 ? 0.25 : 0, 1e-14);
  }
}

TEST(Taylor, TakesNothingFromWhatDoesNotMove) {
  using List = std::vector<double>;
  EXPECT_EQ(Scalar("n*sqrt(u) + u^2.5 + n", {0}).series(0, 1, 3), (List{2, 1, 0, 0}));
  EXPECT_EQ(Scalar("u^n", {0}).series(0, 1, 3), (List{0, 0, 0, 0}));
  EXPECT_EQ(Scalar("u^n", {0}).series(1, 0, 4), (List{0, 0, 1, 0, 0}));
  EXPECT_EQ(Scalar("u^n", {-2}, 3).series(1, 0, 4), (List{-8, 12, -6, 1, 0}));
  EXPECT_EQ(Scalar("u^3 + u^-1", {-1}).series(1, 0, 3), (List{-2, 2, -4, 0}));
  EXPECT_EQ(Scalar("u + sqrt(n)", {1}, 0).series(1, 0, 2), (List{1, 1, 0}));
}

TEST(Jacobian, IsFiniteWhereTheDerivativeIs) {
  EXPECT_EQ(Scalar("u*sqrt(u)", {0}).slope(), 0);
  EXPECT_EQ(Scalar("u^n", {0}, 1).slope(), 1);
  EXPECT_EQ(Scalar("u^n", {0}, 0).slope(), 0);
  EXPECT_EQ(Scalar("sqrt(max(u, 0))", {-1}).slope(), 0);
  EXPECT_EQ(Scalar("1/(1 + exp(-1000*u))", {-1}).slope(), 0);
  EXPECT_TRUE(std::isinf(Scalar("sqrt(u)", {0}).slope()));
  EXPECT_TRUE(std::isnan(Scalar("sqrt(u)", {-1}).slope()));
}

TEST(Smoothness, FailsAtKinksAndSingularities) {
  for (const char* text : {"u*abs(u)", "max(u, 0)", "sqrt(u^2)", "log(u)", "u^2.5", "u^(n + 0.5)",
                           "1/u", "acos(1 - u)"}) {
    EXPECT_FALSE(Scalar(text, {0}).is_smooth()) << text;
    EXPECT_FALSE(Scalar(text, {1e-20}).is_smooth()) << text;
    EXPECT_TRUE(Scalar(text, {1e-7, 0.5}).is_smooth()) << text;
  }
  EXPECT_FALSE(Scalar("min(u, n)", {2 + 1e-12}).is_smooth());
  EXPECT_FALSE(Scalar("abs(u - 1)", {0.5, 1.5}).is_smooth());
  EXPECT_TRUE(Scalar("u^n + u^3 + sqrt(n - 2)", {-1, 0, 1}).is_smooth());
}

}  // namespace
}  // namespace ramify
