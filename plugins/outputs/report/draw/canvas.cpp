#include "draw/canvas.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "draw/typeset.hpp"

namespace ramify::outputs {
namespace {

/// To two decimals. A figure has thousands of these, and integers print several times faster.
void append_length(std::string& svg, double length) {
  const auto hundredths = std::lround(std::abs(length) * 100);
  char digits[32];
  char* end = std::to_chars(digits, digits + 24, hundredths / 100).ptr;
  *end++ = '.';
  *end++ = static_cast<char>('0' + hundredths / 10 % 10);
  *end++ = static_cast<char>('0' + hundredths % 10);
  svg.append(length < 0 ? 1 : 0, '-').append(digits, end - digits);
}

const char* dash_pattern(Dash dash) {
  constexpr const char* patterns[] = {"", "", R"( stroke-dasharray="6 4")",
                                      R"( stroke-dasharray="0.1 4" stroke-linecap="round")",
                                      R"( stroke-dasharray="9 3 2 3")"};
  return patterns[static_cast<int>(dash)];
}

/// Relative to the marker's centre.
const char* outline(Marker marker) {
  constexpr const char* circle = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0z";
  constexpr const char* outlines[] = {"",
                                      "h.01",
                                      circle,
                                      circle,
                                      "m-3.2-3.2h6.4v6.4h-6.4z",
                                      "m0-4.6l4.2 7.4h-8.4z",
                                      "m0-4.6l4.6 4.6-4.6 4.6-4.6-4.6z",
                                      "m-3.3-3.3l6.6 6.6m0-6.6l-6.6 6.6"};
  return outlines[static_cast<int>(marker)];
}

}  // namespace

void Canvas::move(char command, Place place) {
  svg_ += command;
  append_length(svg_, place.x);
  svg_ += ' ';
  append_length(svg_, place.y);
}

void Canvas::line(const Path& path, const Style& style, std::string_view colour) {
  svg_ += fmt::format(R"(<path fill="none" stroke="{}" stroke-width="{:g}"{} d=")", colour,
                      style.width, dash_pattern(style.dash));
  bool is_drawing = false;
  for (const Place place : path) {
    if (is_finite(place)) {
      move(is_drawing ? 'L' : 'M', place);
    }
    is_drawing = is_finite(place);
  }
  svg_ += "\"/>\n";
}

void Canvas::markers(const Path& path, Marker marker, std::string_view colour) {
  if (marker == Marker::dot || marker == Marker::ring || marker == Marker::cross) {
    svg_ += fmt::format(R"(<path fill="none" stroke="{}" stroke-width="{}" stroke-linecap="round")",
                        colour, marker == Marker::dot ? 2.6 : 1.4);
  } else {
    svg_ += fmt::format(R"(<path fill="{}" stroke="#fff" stroke-width="0.6")", colour);
  }
  svg_ += " d=\"";
  for (const Place place : path) {
    if (is_finite(place)) {
      move('M', place);
      svg_ += outline(marker);
    }
  }
  svg_ += "\"/>\n";
}

void Canvas::curve(const Path& path, const Style& style, std::string_view colour) {
  if (style.dash != Dash::none) {
    line(path, style, colour);
  }
  if (style.marker != Marker::none) {
    markers(path, style.marker, colour);
  }
}

void Canvas::text(Place place, std::string_view markup, double size, Anchor anchor) {
  constexpr const char* anchors[] = {"start", "middle", "end"};
  svg_ +=
      fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" font-size=\"{}\" text-anchor=\"{}\">{}</text>\n",
                  place.x, place.y, size, anchors[static_cast<int>(anchor)], to_svg(markup, size));
}

void Canvas::upright_text(Place place, std::string_view markup, double size) {
  svg_ += fmt::format(
      "<text transform=\"translate({:.1f} {:.1f}) rotate(-90)\" font-size=\"{}\" "
      "text-anchor=\"middle\">{}</text>\n",
      place.x, place.y, size, to_svg(markup, size));
}

void Canvas::rectangle(const Box& box, std::string_view fill, bool has_border) {
  svg_ += fmt::format(
      "<rect x=\"{:.2f}\" y=\"{:.2f}\" width=\"{:.2f}\" height=\"{:.2f}\" fill=\"{}\"{}/>\n",
      box.left, box.top, box.width, box.height, fill,
      has_border ? R"( stroke="#000" stroke-width="0.9")" : "");
}

void Canvas::picture(const Box& box, const std::string& png) {
  svg_ += fmt::format(
      "<image x=\"{:.2f}\" y=\"{:.2f}\" width=\"{:.2f}\" height=\"{:.2f}\" "
      "preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{}\"/>\n",
      box.left, box.top, box.width, box.height, png);
}

void Canvas::begin_group(std::string_view name) { svg_ += fmt::format("<g class=\"{}\">\n", name); }

void Canvas::end_group() { svg_ += "</g>\n"; }

}  // namespace ramify::outputs
