// Names and numbers as a paper prints them.
//
// Figures and captions are written in a markup with one rule: $tau1$ is a symbol, set in italics
// with its Greek letter and its subscript, and $$ is a dollar sign.
#pragma once

#include <string>
#include <string_view>

namespace ramify::outputs {

struct SymbolParts {
  std::string base;
  std::string subscript;
};

/// "tau1" is τ with the subscript 1, and "r_max" is r with the subscript max.
SymbolParts split_symbol(std::string_view name);

/// The markup for the name of a species or a parameter.
std::string symbol(std::string_view name);
/// The markup for any text, cut off after `most` bytes.
std::string literal(std::string_view text, std::size_t most = 200);

std::string to_html(std::string_view markup);
/// The content of a <text> element.
std::string to_svg(std::string_view markup, double font_size);
/// Without symbols' formatting, and not escaped.
std::string to_plain(std::string_view markup);
/// A generous estimate, since the reader's font is not known.
double text_width(std::string_view markup, double font_size);

/// To so many significant digits, with a true minus sign and powers of ten.
std::string pretty(double number, int digits = 6);
std::string power_of_ten(int exponent);
std::string with_true_minus(std::string number);

/// At most `most` bytes of it, and an ellipsis if there were more.
std::string shortened(std::string_view text, std::size_t most);

}  // namespace ramify::outputs
