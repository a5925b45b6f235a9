#include "draw/typeset.hpp"

#include <fmt/core.h>

#include <cmath>
#include <vector>

#include "common/markup.hpp"

namespace ramify::outputs {
namespace {

constexpr std::pair<std::string_view, std::string_view> greek[] = {
    {"alpha", "α"}, {"beta", "β"},   {"gamma", "γ"},   {"delta", "δ"}, {"epsilon", "ε"},
    {"eps", "ε"},   {"zeta", "ζ"},   {"eta", "η"},     {"theta", "θ"}, {"iota", "ι"},
    {"kappa", "κ"}, {"lambda", "λ"}, {"mu", "μ"},      {"nu", "ν"},    {"xi", "ξ"},
    {"pi", "π"},    {"rho", "ρ"},    {"sigma", "σ"},   {"tau", "τ"},   {"phi", "φ"},
    {"chi", "χ"},   {"psi", "ψ"},    {"omega", "ω"},   {"Gamma", "Γ"}, {"Delta", "Δ"},
    {"Theta", "Θ"}, {"Lambda", "Λ"}, {"Xi", "Ξ"},      {"Pi", "Π"},    {"Sigma", "Σ"},
    {"Phi", "Φ"},   {"Psi", "Ψ"},    {"upsilon", "υ"}, {"Omega", "Ω"}};

constexpr double subscript_scale = 0.75;

bool is_continuation(char byte) { return (byte & 0xC0) == 0x80; }

struct Run {
  SymbolParts parts;
  bool is_symbol = false;
};

std::vector<Run> runs_of(std::string_view markup) {
  std::vector<Run> runs;
  while (!markup.empty()) {
    const std::size_t open = markup.find('$');
    const std::size_t close = open == markup.npos ? open : markup.find('$', open + 1);
    if (close == markup.npos) {
      runs.push_back({{std::string(markup), ""}});
      break;
    }
    runs.push_back({{std::string(markup.substr(0, open)), ""}});
    const std::string_view name = markup.substr(open + 1, close - open - 1);
    runs.push_back(name.empty() ? Run{{"$", ""}} : Run{split_symbol(name), true});
    markup.remove_prefix(close + 1);
  }
  return runs;
}

double width_in_ems(std::string_view text) {
  double width = 0;
  for (const char c : text) {
    if (std::string_view(" .,:;|()'ijltfrI").find(c) != std::string_view::npos) {
      width += 0.36;
    } else if (c == 'm' || c == 'w' || c == '=' || (c >= 'A' && c <= 'Z')) {
      width += 0.8;
    } else if (!is_continuation(c)) {
      // Scripts from U+3000 on have square characters.
      width += static_cast<unsigned char>(c) >= 0xE3 ? 1.0 : c < 0 ? 0.72 : 0.62;
    }
  }
  return width;
}

}  // namespace

SymbolParts split_symbol(std::string_view name) {
  SymbolParts parts{std::string(name), ""};
  const std::size_t bar = name.find('_');
  const std::size_t digits = name.find_last_not_of("0123456789") + 1;
  if (bar == name.npos && digits > 0) {
    parts = {std::string(name.substr(0, digits)), std::string(name.substr(digits))};
  } else if (bar != name.npos && bar > 0 && bar + 1 < name.size()) {
    parts = {std::string(name.substr(0, bar)), std::string(name.substr(bar + 1))};
  }
  for (const auto& [spelt, letter] : greek) {
    if (parts.base == spelt) {
      parts.base = letter;
    }
  }
  // A name of several words, such as growth_rate, has no subscript.
  return bar != name.npos && parts.base.size() > 2 ? SymbolParts{std::string(name), ""} : parts;
}

std::string symbol(std::string_view name) {
  const bool is_name = !name.empty() && name.size() <= 40 && name.find_first_of("$.") == name.npos;
  return is_name ? fmt::format("${}$", name) : literal(shortened(name, 40));
}

std::string literal(std::string_view text, std::size_t most) {
  std::string markup;
  for (const char c : shortened(text, most)) {
    markup.append(c == '$' ? 2 : 1, c);
  }
  return markup;
}

std::string to_html(std::string_view markup) {
  std::string html;
  for (const auto& [parts, is_symbol] : runs_of(markup)) {
    html += is_symbol ? "<var>" + escaped(parts.base) + "</var>" : escaped(parts.base);
    if (!parts.subscript.empty()) {
      html += "<sub>" + escaped(parts.subscript) + "</sub>";
    }
  }
  return html;
}

std::string to_svg(std::string_view markup, double font_size) {
  // Not every renderer knows baseline-shift, so the text steps down and up again.
  const double drop = std::round(0.25 * font_size);
  bool is_lowered = false;
  std::string svg;
  for (const auto& [parts, is_symbol] : runs_of(markup)) {
    if (parts.base.empty()) {
      continue;
    }
    const std::string attributes = (is_symbol ? " font-style=\"italic\"" : "") +
                                   (is_lowered ? fmt::format(" dy=\"-{}\"", drop) : "");
    svg += attributes.empty() ? escaped(parts.base)
                              : fmt::format("<tspan{}>{}</tspan>", attributes, escaped(parts.base));
    is_lowered = !parts.subscript.empty();
    if (is_lowered) {
      svg += fmt::format(R"(<tspan dy="{}" font-size="{}">{}</tspan>)", drop,
                         subscript_scale * font_size, escaped(parts.subscript));
    }
  }
  return svg;
}

std::string to_plain(std::string_view markup) {
  std::string text;
  for (const Run& run : runs_of(markup)) {
    text += run.parts.base + run.parts.subscript;
  }
  return text;
}

double text_width(std::string_view markup, double font_size) {
  double width = 0;
  for (const Run& run : runs_of(markup)) {
    width += width_in_ems(run.parts.base) + subscript_scale * width_in_ems(run.parts.subscript);
  }
  return width * font_size;
}

std::string with_true_minus(std::string number) {
  return number.starts_with('-') ? "−" + number.substr(1) : std::move(number);
}

std::string power_of_ten(int exponent) {
  constexpr const char* raised[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  std::string text = "10";
  for (const char c : std::to_string(exponent)) {
    text += c == '-' ? "⁻" : raised[c - '0'];
  }
  return text;
}

std::string pretty(double number, int digits) {
  const std::string text = fmt::format("{:.{}g}", number == 0 ? 0 : number, digits);
  const std::size_t e = text.find('e');
  return with_true_minus(e == std::string::npos ? text
                                                : text.substr(0, e) + "×" +
                                                      power_of_ten(std::stoi(text.substr(e + 1))));
}

std::string shortened(std::string_view text, std::size_t most) {
  if (text.size() <= most) {
    return std::string(text);
  }
  while (most > 0 && is_continuation(text[most])) {
    --most;
  }
  return std::string(text.substr(0, most)) + "…";
}

}  // namespace ramify::outputs
