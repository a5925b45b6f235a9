// A figure as data, before it is drawn. Every text here is in the markup of typeset.hpp.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace ramify::outputs {

struct Place {
  double x = 0;
  double y = 0;
};

/// A place that is not finite breaks the line.
using Path = std::vector<Place>;

bool is_finite(Place place);
Place gap();

// figures.json holds the numbers of these, so new values go last.
enum class Dash : std::uint8_t { none, solid, dashed, dotted, dash_dotted };
enum class Marker : std::uint8_t { none, dot, circle, ring, square, triangle, diamond, cross };
enum class Colour : std::uint8_t { blue, vermilion, green, purple, orange, sky, black, grey };
enum class Palette : std::uint8_t { sequential, diverging, classes };

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const char* colour_code(Colour colour);
Colour nth_colour(std::size_t n);
inline constexpr std::size_t n_colours = 7;

/// The legend explains colours by the curves' names, and styles by the styles' names.
struct Style {
  std::string name{};
  Dash dash = Dash::solid;
  Marker marker = Marker::none;
  double width = 1.8;
};

Style markers(Marker marker, std::string name = "");
/// Styles that differ in their dashes, for things that colour no longer tells apart.
Style nth_style(std::size_t n, std::string name);

struct Curve {
  std::string name;
  Colour colour = Colour::blue;
  Style style;
  Path path;
};

/// A special point.
struct Mark {
  Place place;
  std::string label;
  std::string details{};
  Marker marker = Marker::circle;
  Colour colour = Colour::black;
};

struct Axis {
  std::string label;
  bool is_logarithmic = false;
  bool is_integer = false;
  bool shows_zero = false;
  /// If not empty, what the positions 0, 1, ... stand for.
  std::vector<std::string> categories{};
};

/// A colour map that fills the frame.
struct Image {
  Place low;
  Place high;
  std::string png;  // in base64
  Palette palette = Palette::sequential;
  std::string label;  // of the colour bar
  double least = 0;
  double most = 0;
  std::vector<std::string> classes;  // by colour; empty for those that do not occur
  Path outline;
};

struct Figure {
  /// What is shown. With the axes, it decides which figures of several runs belong together.
  std::string kind;
  /// Where the page shows it; empty for a figure that draws on several steps.
  std::string step;
  /// Of its file, before it is made safe and unique.
  std::string name;
  std::string caption;
  Axis x;
  Axis y;
  bool has_equal_scales = false;
  bool has_unit_circle = false;
  std::vector<Curve> curves{};
  std::vector<Mark> marks{};
  std::optional<Image> image{};

  /// Extends the curve with this name and style, or adds it. A new name takes the next colour.
  void add(const std::string& curve_name, const Style& style, const Path& path,
           std::optional<Colour> colour = {});
  bool is_empty() const;
  std::size_t n_places() const;
};

using Figures = std::vector<Figure>;

inline constexpr std::size_t most_marks = 300;

/// Thins long curves to about `most` places in all, and keeps their ends and their extremes.
void thin(Figure& figure, std::size_t most);

}  // namespace ramify::outputs
