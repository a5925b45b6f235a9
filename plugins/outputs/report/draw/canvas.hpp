// The strokes of which a figure's SVG is made. Lengths are in pixels, from the top left corner.
#pragma once

#include <string>
#include <string_view>

#include "draw/figure.hpp"
#include "draw/labels.hpp"

namespace ramify::outputs {

enum class Anchor : std::uint8_t { start, middle, end };

class Canvas {
public:
  /// The line and the markers of a style.
  void curve(const Path& path, const Style& style, std::string_view colour);
  /// `place` is on the baseline.
  void text(Place place, std::string_view markup, double size, Anchor anchor);
  /// Centred on `place`, and read from below.
  void upright_text(Place place, std::string_view markup, double size);
  void rectangle(const Box& box, std::string_view fill, bool has_border);
  void picture(const Box& box, const std::string& png);
  /// What is drawn until end_group() has this class, by which the page and users' tools find it.
  void begin_group(std::string_view name);
  void end_group();

  const std::string& svg() const { return svg_; }

private:
  void line(const Path& path, const Style& style, std::string_view colour);
  void markers(const Path& path, Marker marker, std::string_view colour);
  void move(char command, Place place);

  std::string svg_;
};

}  // namespace ramify::outputs
