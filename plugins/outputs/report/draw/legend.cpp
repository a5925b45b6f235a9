#include "draw/legend.hpp"

#include <algorithm>
#include <span>

#include "draw/image.hpp"
#include "draw/typeset.hpp"

namespace ramify::outputs {
namespace {

constexpr double font_size = 12;
constexpr double row_height = 17;
constexpr double spacing = 12;
constexpr std::size_t most_entries = 24;

struct Entry {
  std::string name;
  std::string colour;
  Style style;
  bool is_area = false;

  double sample_width() const { return style.dash == Dash::none ? 12 : 26; }
  double width() const { return sample_width() + 5 + text_width(name, font_size); }
};

using Entries = std::vector<Entry>;

void add_once(Entries& entries, Entry entry) {
  if (!entry.name.empty() && entries.size() < most_entries &&
      std::ranges::find(entries, entry.name, &Entry::name) == entries.end()) {
    entries.push_back(std::move(entry));
  }
}

Entries colour_entries(const Figure& figure) {
  Entries entries;
  for (std::size_t i = 0; figure.image && i < figure.image->classes.size(); ++i) {
    add_once(entries, {figure.image->classes[i], class_colour(i), markers(Marker::none), true});
  }
  for (const Curve& curve : figure.curves) {
    const bool is_plain = curve.style.name.empty() || curve.style.dash == Dash::none;
    add_once(entries, {curve.name, colour_code(curve.colour), is_plain ? curve.style : Style{}});
  }
  return entries;
}

Entries style_entries(const Figure& figure) {
  const bool is_one_colour = std::ranges::all_of(figure.curves, [&](const Curve& curve) {
    return curve.name.empty() && curve.colour == figure.curves[0].colour;
  });
  Entries entries;
  for (const Curve& curve : figure.curves) {
    add_once(entries,
             {curve.style.name, is_one_colour ? colour_code(curve.colour) : "#444", curve.style});
  }
  std::ranges::stable_sort(entries, {}, [](const Entry& entry) { return entry.style.dash; });
  return entries;
}

double width_of(std::span<const Entry> entries) {
  double width = -spacing;
  for (const Entry& entry : entries) {
    width += entry.width() + spacing;
  }
  return width;
}

void draw_row(Canvas& canvas, std::span<const Entry> row, Place start) {
  for (const Entry& entry : row) {
    const double end = start.x + entry.sample_width();
    if (entry.is_area) {
      canvas.rectangle({start.x, start.y - 6, 12, 12}, entry.colour, true);
    }
    canvas.curve({start, {end, start.y}}, {"", entry.style.dash, Marker::none, entry.style.width},
                 entry.colour);
    canvas.curve({{(start.x + end) / 2, start.y}}, markers(entry.style.marker), entry.colour);
    canvas.text({end + 5, start.y + 4}, entry.name, font_size, Anchor::start);
    start.x += entry.width() + spacing;
  }
}

}  // namespace

double draw_legend(Canvas& canvas, const Figure& figure, const Box& frame, double top,
                   double width) {
  constexpr double margin = 6;
  double height = 0;
  canvas.begin_group("legend");
  for (const Entries& entries : {colour_entries(figure), style_entries(figure)}) {
    for (std::span<const Entry> rest = entries; !rest.empty(); height += row_height) {
      std::size_t n = 1;
      while (n < rest.size() && width_of(rest.first(n + 1)) <= width - 2 * margin) {
        ++n;
      }
      const double needed = width_of(rest.first(n));
      const double left =
          std::min(frame.left + (frame.width - needed) / 2, width - margin - needed);
      draw_row(canvas, rest.first(n), {std::max(margin, left), top + height + row_height / 2});
      rest = rest.subspan(n);
    }
  }
  canvas.end_group();
  return height;
}

}  // namespace ramify::outputs
