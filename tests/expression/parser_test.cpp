#include "ramify/expression/parser.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "expression/random_expressions.hpp"
#include "ramify/support/error.hpp"

namespace ramify {
namespace {

const Scope scope{{{"u", "v"}, {"a", "b", "τ", "μ", "d1"}, 1}, {}, {}};

std::string echo(const std::string& text) {
  return to_text(parse_expression(text, scope), scope.names);
}
double value(const std::string& text) {
  return parse_expression(text, scope).evaluate(Parameters{2, 3, 5, 7, 11});
}

std::string refusal(const std::string& text, const Scope& where = scope) {
  try {
    parse_expression(text, where);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

std::string repeated(const std::string& piece, int n) {
  std::string text;
  for (int i = 0; i < n; ++i) {
    text += piece;
  }
  return text;
}

TEST(Parser, FollowsTheUsualPrecedence) {
  const std::vector<std::pair<std::string, double>> cases{{"-a^2", -4},
                                                          {"a^b^a", 512},
                                                          {"a**b", 8},
                                                          {"a^-a", 0.25},
                                                          {"b - a - a", -1},
                                                          {"12/a/b", 2},
                                                          {"12/a*b", 18},
                                                          {"-a*-b", 6},
                                                          {".7 + 6E-3 + 1.", 1.706},
                                                          {"[a + b]*{b - a}", 5},
                                                          {"max(a, b, 1)", 3},
                                                          {"min(0,5)", 0},
                                                          {"LN(Exp(a))", 2},
                                                          {"log10(1e3)", 3},
                                                          {"sec(arccos(1/a))", 2},
                                                          {"coth(acoth(b))", 3},
                                                          {"PI", std::numbers::pi}};
  for (const auto& [text, expected] : cases) {
    EXPECT_NEAR(value(text), expected, 1e-14) << text;
  }
}

TEST(Parser, ReadsTypesetText) {
  EXPECT_EQ(echo("u·(1.5 − .7⋅u – 0.8×v(t\u00A0−\u2009τ))"), "u*(1.5 - 0.7*u - 0.8*v(t - τ))");
  EXPECT_EQ(echo("−u² + v⁻¹ + a¹⁰ + 6E−3"), "-u^2 + v^-1 + a^10 + 0.006");
  EXPECT_EQ(echo("d₁∗Δu + \u00B5*𝑢(x, 𝑡 − 𝜏) + π"), "d1*laplacian(u) + μ*u(t - τ) + pi");
}

TEST(Parser, ReadsDelaysAndLaplacians) {
  EXPECT_EQ(echo("v(t)"), "v");
  EXPECT_EQ(echo("v(t - 0)"), "v");
  EXPECT_EQ(echo("v(t - a - b)"), "v(t - (a + b))");
  EXPECT_EQ(echo("v(t - 1 - a + b)"), "v(t - (1 + a - b))");
  EXPECT_EQ(echo("v(-a + t)"), "v(t - a)");
  EXPECT_EQ(echo("v(t - 2*a)"), "v(t - 2*a)");
  EXPECT_EQ(echo("laplacian(a*u + v/2 - 1)"), "a*laplacian(u) + 0.5*laplacian(v)");
}

TEST(Parser, DelaysDefinitions) {
  Scope with = scope;
  with.definition_names = {"f"};
  with.definition = [](const std::string&) { return parse_expression("u*v(t - a)*sin(t)", scope); };
  EXPECT_EQ(to_text(parse_expression("f(t - b)", with), with.names),
            "u(t - b)*v(t - (a + b))*sin(t - b)");
}

TEST(Parser, LetsUsersNamesShadowFunctions) {
  const Scope shadowing{{{"u"}, {"exp", "e", "y"}, 1}, {}, {}};
  const Expression parsed = parse_expression("exp*EXP(u) + e*y", shadowing);
  EXPECT_EQ(to_text(parsed, shadowing.names), "exp*Exp(u) + e*y");
  EXPECT_NE(refusal("exp(u)", shadowing).find("exp*("), std::string::npos);
}

TEST(Parser, RefusesWithARemedy) {
  const std::vector<std::pair<std::string, std::string>> cases{{"u(t + 1)", "delay"},
                                                               {"u(t - v)", "parameters only"},
                                                               {"u(t - x)", "parameters only"},
                                                               {"u(t/2)", "depend on time"},
                                                               {"u(t - sin(t))", "depend on time"},
                                                               {"a(1 - u)", "a*("},
                                                               {"u(1 - u)", "u*("},
                                                               {"2u", "2*u"},
                                                               {"a b", "a*b"},
                                                               {"au", "a*u"},
                                                               {"(a)(b)", ")*("},
                                                               {"3,5*u", "3.5"},
                                                               {"exp(0,5*u)", "0.5"},
                                                               {"u(t - 1,5)", "1.5"},
                                                               {"max(u, 0,5)", "0.5"},
                                                               {"D1", "'d1'"},
                                                               {"sqr(u)", "'sqrt'"},
                                                               {"e^u", "exp("},
                                                               {"y", "coordinate"},
                                                               {"sin u", "sin("},
                                                               {"(u", "never closed"},
                                                               {"(u]", "never closed"},
                                                               {"u)", "closes nothing"},
                                                               {"u +", "ends after"},
                                                               {" ", "empty"},
                                                               {"u * / v", "missing"},
                                                               {"u = 1", "right-hand"},
                                                               {"|u|", "abs("},
                                                               {"1e999", "range"},
                                                               {"u/0", "zero"},
                                                               {"log(0)", "finite"},
                                                               {"(-8)^0.5", "finite"},
                                                               {"min(u)", "two"},
                                                               {"laplacian(u^2)", "Nonlinear"},
                                                               {"laplacian(x*u)", "Nonlinear"},
                                                               {"laplacian(u(t - 1))", "delay"},
                                                               {"u\xFF", "U+FFFD"}};
  for (const auto& [text, remedy] : cases) {
    EXPECT_NE(refusal(text).find(remedy), std::string::npos) << text << ": " << refusal(text);
  }
}

TEST(Parser, ChecksNames) {
  for (const char* name : {"beta", "lambda", "e", "I", "y", "τ₁", "_k2", "Beute_größe"}) {
    EXPECT_FALSE(name_fault(name, 1)) << name;
  }
  for (const char* name : {"t", "pi", "x", "", "2a", "a b", "a-b", "u²", "u'"}) {
    EXPECT_TRUE(name_fault(name, 1)) << name;
  }
}

TEST(Limits, BoundNesting) {
  const int n = max_expression_nesting;
  EXPECT_EQ(echo(repeated("(", n - 1) + "u" + repeated(")", n - 1)), "u");
  for (const char* opening : {"(", "-", "u^", "sin("}) {
    EXPECT_NE(refusal(repeated(opening, 100 * n) + "u").find("nesting"), std::string::npos);
  }
  Scope endless = scope;
  endless.definition_names = {"f"};
  endless.definition = [&](const std::string&) { return parse_expression("f + 1", endless); };
  EXPECT_NE(refusal("f", endless).find("nesting"), std::string::npos);
}

TEST(Limits, BoundTheExpandedSize) {
  Expression doubled = Expression::parameter(0);
  for (int i = 0; i < 200; ++i) {
    doubled = doubled + doubled;
  }
  EXPECT_EQ(doubled.evaluate(Parameters{1}), std::ldexp(1, 200));
  EXPECT_EQ(doubled.derivative(Expression::parameter(0)).constant(), std::ldexp(1, 200));
  EXPECT_THROW(to_text(doubled, scope.names), InputError);
  const Scope with{scope.names, {"f"}, [&](const std::string&) { return doubled; }};
  EXPECT_NE(refusal("f", with).find("too large"), std::string::npos);
}

TEST(Limits, AllowLongSums) {
  const std::string text = "a" + repeated(" + a*b", 100000);
  const Expression sum = parse_expression(text, scope);
  EXPECT_EQ(sum.evaluate(Parameters{1, 2}), 200001);
  EXPECT_EQ(sum.derivative(Expression::parameter(1)).evaluate(Parameters{1, 2}), 100000);
  EXPECT_TRUE(to_text(sum, scope.names) == text);
}

TEST(Text, HasOnlyTheParenthesesThatItNeeds) {
  for (const char* text : {"a - (b - u)", "a/(b*u)", "a*b/u", "(-a)^b", "(a^b)^u", "a^b^u",
                           "-(a*b)", "-a*b", "(-2)^a", "0.1*u + 1e-30", "a^(b*u)"}) {
    EXPECT_EQ(echo(text), text);
  }
}

TEST(Text, ReadsBackAsTheSameExpression) {
  std::mt19937 random(1);
  const Scope where{test::random_names(), {}, {}};
  for (int i = 0; i < 1000; ++i) {
    const Expression expression = test::random_expression(random, 4, true);
    const std::string text = to_text(expression, where.names);
    ASSERT_TRUE(parse_expression(text, where).same_as(expression)) << text;
  }
}

TEST(Parser, AcceptsOrRefusesAnyText) {
  const std::vector<std::string> pieces{"u",
                                        "v(",
                                        "a",
                                        "t",
                                        "x",
                                        "(",
                                        ")",
                                        ")",
                                        "+",
                                        "-",
                                        "−",
                                        "*",
                                        "/",
                                        "^",
                                        "²",
                                        "⁻",
                                        ",",
                                        "1",
                                        "0",
                                        ".",
                                        "e",
                                        " ",
                                        "max(",
                                        "laplacian(",
                                        "t - ",
                                        "Δ",
                                        "\xE2",
                                        "\x80",
                                        std::string(1, '\0')};
  std::mt19937 random(2);
  int n_accepted = 0;
  for (int i = 0; i < 30000; ++i) {
    std::string text;
    for (auto n = 1 + random() % 7; n > 0; --n) {
      text += pieces[random() % pieces.size()];
    }
    if (refusal(text) == "accepted") {
      ++n_accepted;
      ASSERT_TRUE(parse_expression(echo(text), scope).same_as(parse_expression(text, scope)))
          << text;
    }
  }
  EXPECT_GT(n_accepted, 1000);
}

}  // namespace
}  // namespace ramify
