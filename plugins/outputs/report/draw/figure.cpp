#include "draw/figure.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "common/points.hpp"

namespace ramify::outputs {
namespace {

/// Keeps the ends of a stretch without gaps, and the extremes of each `bucket` of its places.
void thin_stretch(std::span<const Place> places, std::size_t bucket, Path& kept) {
  for (std::size_t start = 0; start < places.size(); start += bucket) {
    const auto part = places.subspan(start, std::min(bucket, places.size() - start));
    const auto [left, right] = std::ranges::minmax_element(part, {}, &Place::x);
    const auto [low, high] = std::ranges::minmax_element(part, {}, &Place::y);
    for (const Place& place : part) {
      if (&place == &*left || &place == &*right || &place == &*low || &place == &*high ||
          &place == &places.front() || &place == &places.back()) {
        kept.push_back(place);
      }
    }
  }
}

Path thin_line(const Path& path, std::size_t most) {
  const std::size_t bucket = 4 * path.size() / most + 1;
  Path kept;
  for (auto start = path.begin(); start != path.end();) {
    const auto end = std::find_if_not(start, path.end(), is_finite);
    thin_stretch({start, end}, bucket, kept);
    kept.push_back(gap());
    start = std::find_if(end, path.end(), is_finite);
  }
  return kept;
}

Path thin_scatter(const Path& path, std::size_t most) {
  Path kept;
  for (const std::size_t i : spread_indices(path.size(), most)) {
    kept.push_back(path[i]);
  }
  return kept;
}

}  // namespace

bool is_finite(Place place) { return std::isfinite(place.x) && std::isfinite(place.y); }

Place gap() { return {std::numeric_limits<double>::quiet_NaN(), 0}; }

const char* colour_code(Colour colour) {
  constexpr const char* codes[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                                   "#E69F00", "#56B4E9", "#000000", "#999999"};
  return codes[static_cast<int>(colour)];
}

Colour nth_colour(std::size_t n) { return static_cast<Colour>(n % n_colours); }

Style markers(Marker marker, std::string name) { return {std::move(name), Dash::none, marker}; }

Style nth_style(std::size_t n, std::string name) {
  return {std::move(name), static_cast<Dash>(1 + n % 4), Marker::none, n / 4 % 2 == 0 ? 1.8 : 0.9};
}

void Figure::add(const std::string& curve_name, const Style& style, const Path& path,
                 std::optional<Colour> colour) {
  if (std::ranges::none_of(path, is_finite)) {
    return;
  }
  std::vector<std::string_view> names;
  for (Curve& curve : curves) {
    if (curve.name == curve_name && curve.style.name == style.name &&
        curve.style.dash == style.dash && curve.style.width == style.width &&
        curve.style.marker == style.marker) {
      curve.path.push_back(gap());
      curve.path.insert(curve.path.end(), path.begin(), path.end());
      return;
    }
    if (curve.name == curve_name && !colour) {
      colour = curve.colour;
    }
    if (std::ranges::find(names, curve.name) == names.end()) {
      names.emplace_back(curve.name);
    }
  }
  curves.push_back({curve_name, colour.value_or(nth_colour(names.size())), style, path});
}

bool Figure::is_empty() const { return curves.empty() && marks.empty() && !image; }

std::size_t Figure::n_places() const {
  std::size_t total = 0;
  for (const Curve& curve : curves) {
    total += curve.path.size();
  }
  return total;
}

void thin(Figure& figure, std::size_t most) {
  const std::size_t total = figure.n_places();
  for (Curve& curve : figure.curves) {
    const std::size_t share = std::max<std::size_t>(100, most * curve.path.size() / (total + 1));
    if (curve.path.size() > share + 1) {
      curve.path = (curve.style.dash == Dash::none ? thin_scatter : thin_line)(curve.path, share);
    }
  }
  if (figure.marks.size() > most_marks) {
    figure.marks.resize(most_marks);
    figure.caption += " Only the first special points are marked.";
  }
}

}  // namespace ramify::outputs
