#include "draw/drawing.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/markup.hpp"
#include "draw/image.hpp"
#include "draw/legend.hpp"
#include "draw/scale.hpp"
#include "draw/typeset.hpp"

namespace ramify::outputs {
namespace {

// At the width of a journal's column, 86 mm, the ticks are set in 7 points and the labels in 8.
constexpr double figure_width = 460;
constexpr double frame_height = 270;
constexpr double label_font_size = 15;
constexpr double mark_font_size = 12;
constexpr std::size_t most_labels = 40;
constexpr const char* black = "#000";

Style hairline(double width) { return {"", Dash::solid, Marker::none, width}; }

Ranges padded_ranges(const Figure& figure) {
  const auto [x, y] = ranges_of(figure);
  const bool is_in_time = figure.x.label.starts_with("$t$");
  const double margin = figure.image ? 0 : 0.05;
  return {padded(figure.x, x, is_in_time ? 0 : margin), padded(figure.y, y, 1.2 * margin)};
}

Interval widened(Interval range, double length) {
  const double extra = std::max(0.0, length - range.length()) / 2;
  return {range.low - extra, range.high + extra};
}

/// Dashes that are drawn twice out of step merge into a solid line, which would mean "stable".
/// So whatever retraces the line is left out, as mirror-image branches do.
Path without_retracing(const Path& path) {
  constexpr int side = 512;
  constexpr std::size_t lag = 12;  // samples, so that a line does not count as retracing itself
  std::vector<bool> is_covered(std::size_t{side} * side);
  const auto cell = [&](double x, double y) {
    return is_covered[std::clamp(static_cast<int>(y), 0, side - 1) * side +
                      std::clamp(static_cast<int>(x), 0, side - 1)];
  };
  Path samples;
  Path kept;
  std::size_t n_covering = 0;
  for (std::size_t i = 0; i < path.size(); ++i) {
    if (i > 0 && is_finite(path[i - 1]) && is_finite(path[i])) {
      const Place from = path[i - 1];
      const Place step{path[i].x - from.x, path[i].y - from.y};
      const int n = 1 + static_cast<int>(std::abs(step.x) + std::abs(step.y));
      bool retraces = true;
      for (int k = 1; k <= n; ++k) {
        const Place sample{from.x + step.x * k / n, from.y + step.y * k / n};
        retraces = retraces && cell(sample.x, sample.y);
        if (samples.empty() ||
            std::abs(sample.x - samples.back().x) + std::abs(sample.y - samples.back().y) > 0.4) {
          samples.push_back(sample);
        }
      }
      for (; n_covering + lag < samples.size(); ++n_covering) {
        const auto [x, y] = samples[n_covering];
        cell(x - 0.5, y - 0.5) = cell(x + 0.5, y - 0.5) = cell(x - 0.5, y + 0.5) =
            cell(x + 0.5, y + 0.5) = true;
      }
      if (retraces) {
        kept.push_back(gap());
      }
    }
    kept.push_back(path[i]);
  }
  return kept;
}

class Drawing {
public:
  explicit Drawing(const Figure& figure) : figure_(figure) { lay_out(); }

  std::string svg() {
    draw_image();
    draw_guides();
    canvas_.begin_group("curves");
    for (const Curve& curve : figure_.curves) {
      const Path path = pixels(curve.path);
      canvas_.curve(curve.style.dash > Dash::solid ? without_retracing(path) : path, curve.style,
                    colour_code(curve.colour));
    }
    canvas_.end_group();
    draw_axes();
    draw_marks();
    const double top = frame_.bottom() + 48;
    const double height = top + draw_legend(canvas_, figure_, frame_, top, figure_width) + 4;
    return fmt::format(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" "
        "width=\"{0}\" height=\"{1:.0f}\" viewBox=\"0 0 {0} {1:.0f}\" role=\"img\" "
        "aria-label=\"{2}\" font-family=\"Helvetica, Arial, sans-serif\" stroke-linejoin=\"round\" "
        "data-frame=\"{3:.2f} {4:.2f} {5:.2f} {6:.2f}\" data-ranges=\"{7} {8} {9} {10}\">\n"
        "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{11}</svg>\n",
        figure_width, height, escaped(to_plain(figure_.caption)), frame_.left, frame_.top,
        frame_.width, frame_.height, x_.range.low, x_.range.high, y_.range.low, y_.range.high,
        canvas_.svg());
  }

private:
  bool has_colour_bar() const {
    return figure_.image && figure_.image->palette != Palette::classes;
  }

  void lay_out() {
    auto [x, y] = padded_ranges(figure_);
    const double left =
        std::clamp(34 + make_scale(figure_.y, y, frame_height, false).widest_tick(), 66.0, 150.0);
    const double right = has_colour_bar() ? 56 + bar_scale(frame_height).widest_tick() : 22;
    frame_ = {left, 12, figure_width - left - right, frame_height};
    if (figure_.has_equal_scales && figure_.image) {
      // A very long domain is drawn out of proportion rather than as a line.
      const double aspect = std::clamp(x.length() / y.length(), 0.3, 4.0);
      const double width = std::min(frame_.width, frame_height * aspect);
      frame_ = {left + (frame_.width - width) / 2, frame_.top, width, width / aspect};
    } else if (figure_.has_equal_scales) {
      x = widened(x, y.length() * frame_.width / frame_.height);
      y = widened(y, x.length() * frame_.height / frame_.width);
    }
    x_ = make_scale(figure_.x, x, frame_.width, true);
    y_ = make_scale(figure_.y, y, frame_.height, false);
  }

  Scale bar_scale(double height) const {
    const Image& image = *figure_.image;
    return make_scale({image.label}, padded({}, {image.least, image.most}, 0), height, false);
  }

  Place pixel(Place place) const {
    const Place part{x_.fraction(place.x), y_.fraction(place.y)};
    if (!(std::abs(part.x) < 2 && std::abs(part.y) < 2)) {
      return gap();
    }
    return {frame_.left + frame_.width * part.x, frame_.bottom() - frame_.height * part.y};
  }

  Path pixels(Path path) const {
    std::ranges::transform(path, path.begin(), [&](Place place) { return pixel(place); });
    return path;
  }

  void draw_image() {
    if (!figure_.image) {
      return;
    }
    canvas_.begin_group("map");
    canvas_.picture(frame_, figure_.image->png);
    canvas_.curve(pixels(figure_.image->outline), hairline(1), black);
    canvas_.end_group();
    if (has_colour_bar()) {
      draw_colour_bar({frame_.right() + 12, frame_.top, 12, frame_.height});
    }
  }

  void draw_colour_bar(const Box& bar) {
    canvas_.begin_group("bar");
    canvas_.picture(bar, colour_bar(figure_.image->palette));
    canvas_.rectangle(bar, "none", true);
    const Scale scale = bar_scale(bar.height);
    for (const Tick& tick : scale.ticks) {
      if (!tick.text.empty()) {
        const double y = bar.bottom() - bar.height * scale.fraction(tick.value);
        canvas_.curve({{bar.right(), y}, {bar.right() + 3, y}}, hairline(0.9), black);
        canvas_.text({bar.right() + 6, y + 4.5}, tick.text, tick_font_size, Anchor::start);
      }
    }
    canvas_.upright_text({bar.right() + scale.widest_tick() + 24, bar.top + bar.height / 2},
                         scale.label, label_font_size);
    canvas_.end_group();
  }

  void draw_guides() {
    Path guides;
    if (figure_.x.shows_zero) {
      guides.insert(guides.end(), {{0, y_.range.low}, {0, y_.range.high}, gap()});
    }
    if (figure_.y.shows_zero) {
      guides.insert(guides.end(), {{x_.range.low, 0}, {x_.range.high, 0}, gap()});
    }
    for (int degree = 0; figure_.has_unit_circle && degree <= 360; degree += 3) {
      const double angle = degree * std::numbers::pi / 180;
      guides.push_back({std::cos(angle), std::sin(angle)});
    }
    if (!guides.empty()) {
      canvas_.curve(pixels(guides), hairline(0.9), colour_code(Colour::grey));
    }
  }

  void draw_axes() {
    canvas_.begin_group("axes");
    // Ticks point inward, unless a colour map would hide them there.
    const auto length = [&](const Tick& tick) {
      return (tick.text.empty() ? 2.5 : 5) * (figure_.image ? -0.8 : 1);
    };
    Path ticks;
    for (const Tick& tick : x_.ticks) {
      const double x = frame_.left + frame_.width * x_.fraction(tick.value);
      ticks.insert(ticks.end(), {{x, frame_.bottom()}, {x, frame_.bottom() - length(tick)}, gap()});
      if (!tick.text.empty()) {
        const double half = text_width(tick.text, tick_font_size) / 2;
        canvas_.text({std::min(x, figure_width - half), frame_.bottom() + 18}, tick.text,
                     tick_font_size, Anchor::middle);
      }
    }
    for (const Tick& tick : y_.ticks) {
      const double y = frame_.bottom() - frame_.height * y_.fraction(tick.value);
      ticks.insert(ticks.end(), {{frame_.left, y}, {frame_.left + length(tick), y}, gap()});
      if (!tick.text.empty()) {
        canvas_.text({frame_.left - 7, y + 4.5}, tick.text, tick_font_size, Anchor::end);
      }
    }
    canvas_.curve(ticks, hairline(0.9), black);
    canvas_.rectangle(frame_, "none", true);
    canvas_.text({frame_.left + frame_.width / 2, frame_.bottom() + 38}, x_.label, label_font_size,
                 Anchor::middle);
    canvas_.upright_text(
        {std::max(16.0, frame_.left - y_.widest_tick() - 17), frame_.top + frame_.height / 2},
        y_.label, label_font_size);
    canvas_.end_group();
  }

  LabelPlacer obstacles() const {
    LabelPlacer placer(frame_);
    for (const Curve& curve : figure_.curves) {
      const Path path = pixels(curve.path);
      for (std::size_t i = 0; i < path.size(); ++i) {
        const bool is_joined = curve.style.dash != Dash::none && i > 0 && is_finite(path[i - 1]);
        if (is_finite(path[i])) {
          placer.avoid_line(path[is_joined ? i - 1 : i], path[i]);
        }
      }
    }
    return placer;
  }

  void draw_marks() {
    if (figure_.marks.empty()) {
      return;
    }
    LabelPlacer placer = obstacles();
    std::vector<Mark> labelled;
    canvas_.begin_group("marks");
    for (Mark mark : figure_.marks) {
      mark.place = pixel(mark.place);
      if (!is_finite(mark.place)) {
        continue;
      }
      canvas_.curve({mark.place}, markers(mark.marker), colour_code(mark.colour));
      placer.reserve({mark.place.x - 2.5, mark.place.y - 2.5, 5, 5});
      // Several runs find the same point at nearly the same place, and one label serves them all.
      const bool is_repeat = std::ranges::any_of(labelled, [&](const Mark& other) {
        return other.label == mark.label &&
               std::hypot(other.place.x - mark.place.x, other.place.y - mark.place.y) < 20;
      });
      if (!mark.label.empty() && !is_repeat && labelled.size() < most_labels) {
        labelled.push_back(mark);
      }
    }
    canvas_.end_group();
    canvas_.begin_group("labels");
    for (const Mark& mark : labelled) {
      draw_label(placer, mark);
    }
    canvas_.end_group();
  }

  void draw_label(LabelPlacer& placer, const Mark& mark) {
    const auto box = placer.place(mark.place, text_width(mark.label, mark_font_size) + 2, 13);
    if (!box) {
      return;
    }
    const Place nearest{std::clamp(mark.place.x, box->left, box->right()),
                        std::clamp(mark.place.y, box->top, box->bottom())};
    if (std::hypot(nearest.x - mark.place.x, nearest.y - mark.place.y) > 13) {
      canvas_.curve({mark.place, nearest}, hairline(0.6), "#444");
      placer.avoid_line(mark.place, nearest);
    }
    canvas_.text({box->left + box->width / 2, box->bottom() - 2}, mark.label, mark_font_size,
                 Anchor::middle);
  }

  const Figure& figure_;
  Box frame_;
  Scale x_;
  Scale y_;
  Canvas canvas_;
};

}  // namespace

std::string draw(const Figure& figure) { return Drawing(figure).svg(); }

}  // namespace ramify::outputs
