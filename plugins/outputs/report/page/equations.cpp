#include "page/equations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <stdexcept>

#include "common/markup.hpp"
#include "draw/typeset.hpp"

namespace ramify::outputs {
namespace {

constexpr int most_nodes = 600;
constexpr const char* thin_space = R"(<mspace width="0.17em"></mspace>)";

/// How tightly a piece holds together: it needs brackets in a place that asks for more.
enum class Binding : std::uint8_t { sum, product, fraction, atom };

struct Piece {
  std::string mathml;
  Binding binding = Binding::atom;
};

std::string row(const std::string& content) { return "<mrow>" + content + "</mrow>"; }

std::string bracketed(const std::string& content) {
  return row("<mo>(</mo>" + content + "<mo>)</mo>");
}

std::string held(const Piece& piece, Binding needed) {
  return piece.binding < needed ? bracketed(piece.mathml) : piece.mathml;
}

std::string identifier(const std::string& name) {
  const auto [base, subscript] = split_symbol(shortened(name, 40));
  const std::string letter = "<mi>" + escaped(base) + "</mi>";
  return subscript.empty() ? letter
                           : fmt::format("<msub>{}<mn>{}</mn></msub>", letter, escaped(subscript));
}

std::string math(const std::string& content) {
  return "<math displaystyle=\"true\">" + content + "</math>";
}

const char* function_name(Operation operation) {
  constexpr const char* names[] = {"exp",  "log",  "sqrt",   "abs",    "sign",   "sin",
                                   "cos",  "tan",  "arcsin", "arccos", "arctan", "sinh",
                                   "cosh", "tanh", "arsinh", "arcosh", "artanh"};
  static_assert(std::size(names) ==
                1 + static_cast<int>(Operation::atanh) - static_cast<int>(Operation::exp));
  return operation == Operation::min ? "min"
         : operation == Operation::max
             ? "max"
             : names[static_cast<int>(operation) - static_cast<int>(Operation::exp)];
}

class Typesetter {
public:
  explicit Typesetter(const Names& names) : names_(names) {}

  /// The terms of a sum, each but the first behind its sign. Throws std::length_error.
  std::vector<std::string> terms(const Expression& expression) {
    const Operation operation = expression.operation();
    if (operation != Operation::add && operation != Operation::subtract) {
      return {piece(expression).mathml};
    }
    count();
    std::vector<std::string> found = terms(expression.operands()[0]);
    const Piece last = piece(expression.operands()[1]);
    found.push_back(fmt::format("<mo form=\"infix\">{}</mo>{}",
                                operation == Operation::add ? "+" : "−",
                                held(last, Binding::product)));
    return found;
  }

private:
  void count() {
    if (++n_nodes_ > most_nodes) {
      throw std::length_error("expression");
    }
  }

  static Piece constant(double value) {
    if (value == std::numbers::pi) {
      return {"<mi>π</mi>"};
    }
    const std::string text = pretty(value, 10);
    const bool has_power = text.find("×") != std::string::npos;
    return {"<mn>" + text + "</mn>", value < 0   ? Binding::sum
                                     : has_power ? Binding::product
                                                 : Binding::atom};
  }

  Piece species(const Expression& expression) {
    const std::string name = identifier(names_.species.at(expression.index()));
    if (expression.operands().empty() || expression.operands()[0].is_zero()) {
      return {name};
    }
    const std::string delay = held(piece(expression.operands()[0]), Binding::product);
    return {row(name + bracketed("<mi>t</mi><mo>−</mo>" + delay))};
  }

  Piece product(const Piece& left, const Piece& right, bool is_left_negated) {
    // Numbers side by side would read as one, and a number before a fraction as a mixed number.
    const std::string factor = held(right, Binding::product);
    const std::size_t start = factor.find("<mn>");
    const bool needs_dot = start < std::min(factor.find("<mi"), factor.find("<mo>("));
    return {row((is_left_negated ? left.mathml : held(left, Binding::product)) +
                (needs_dot ? "<mo>⋅</mo>" : thin_space) + factor),
            is_left_negated ? Binding::sum : Binding::product};
  }

  Piece application(const Expression& expression) {
    const auto operands = expression.operands();
    const Piece first = piece(operands[0]);
    switch (expression.operation()) {
      case Operation::multiply: {
        const Operation left = operands[0].operation();
        return product(
            first, piece(operands[1]),
            first.binding == Binding::sum && left != Operation::add && left != Operation::subtract);
      }
      case Operation::divide:
        return {"<mfrac>" + first.mathml + piece(operands[1]).mathml + "</mfrac>",
                Binding::fraction};
      case Operation::power:
        return {"<msup>" + held(first, Binding::atom) + piece(operands[1]).mathml + "</msup>",
                Binding::fraction};
      case Operation::negate:
        return {row("<mo>−</mo>" + held(first, Binding::product)), Binding::sum};
      case Operation::sqrt:
        return {"<msqrt>" + first.mathml + "</msqrt>", Binding::fraction};
      case Operation::abs:
        return {row("<mo>|</mo>" + first.mathml + "<mo>|</mo>")};
      default:
        const std::string rest =
            operands.size() > 1 ? "<mo>,</mo>" + piece(operands[1]).mathml : "";
        return {row(fmt::format("<mi>{}</mi>{}", function_name(expression.operation()),
                                bracketed(first.mathml + rest)))};
    }
  }

  Piece piece(const Expression& expression) {
    count();
    switch (expression.operation()) {
      case Operation::constant:
        return constant(expression.constant());
      case Operation::parameter:
        return {identifier(names_.parameters.at(expression.index()))};
      case Operation::coordinate:
        return {identifier(std::string(1, "xyz"[expression.index()]))};
      case Operation::time:
        return {"<mi>t</mi>"};
      case Operation::species:
        return species(expression);
      case Operation::laplacian:
        return {row("<mi mathvariant=\"normal\">Δ</mi>" +
                    identifier(names_.species.at(expression.index()))),
                Binding::product};
      case Operation::add:
      case Operation::subtract: {
        std::string sum;
        for (const std::string& term : terms(expression)) {
          sum += term;
        }
        return {row(sum), Binding::sum};
      }
      default:
        return application(expression);
    }
  }

  const Names& names_;
  int n_nodes_ = 0;
};

}  // namespace

std::string typeset_expression(const Expression& expression, const Names& names) {
  try {
    std::string html;
    for (const std::string& term : Typesetter(names).terms(expression)) {
      html += (html.empty() ? "" : "<wbr>") + math(term);
    }
    return html;
  } catch (const std::length_error&) {
    return "<i>too long to show; see the study below</i>";
  }
}

std::string typeset_derivative(int species, const Names& names) {
  const std::string& name = names.species.at(species);
  return math(fmt::format("<mfrac><mrow>{0}{2}{1}</mrow><mrow>{0}<mi>t</mi></mrow></mfrac>",
                          names.dimension > 0 ? "<mi>∂</mi>" : "<mi mathvariant=\"normal\">d</mi>",
                          identifier(name), split_symbol(name).base.size() > 2 ? thin_space : ""));
}

}  // namespace ramify::outputs
