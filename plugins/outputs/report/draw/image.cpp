#include "draw/image.hpp"

#include <fmt/core.h>
#include <png.h>

#include <algorithm>
#include <array>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <cmath>
#include <span>
#include <stdexcept>

#include "draw/scale.hpp"

namespace ramify::outputs {
namespace {

constexpr int n_shades = 255;  // and one more index, which is transparent

constexpr unsigned viridis[] = {0x440154, 0x482475, 0x414487, 0x355F8D, 0x2A788E, 0x21918C,
                                0x22A884, 0x44BF70, 0x7AD151, 0xBDDF26, 0xFDE725};
constexpr unsigned blue_to_red[] = {0x2166AC, 0x4393C3, 0x92C5DE, 0xD1E5F0, 0xF7F7F7,
                                    0xFDDBC7, 0xF4A582, 0xD6604D, 0xB2182B};
constexpr unsigned classes[n_classes] = {0x92C5DE, 0xFEE090, 0xF4A05A,
                                         0xD6604D, 0x8E1B2B, 0xBBBBBB};

std::vector<png_byte> colour_table(Palette palette) {
  using Stops = std::span<const unsigned>;
  const Stops stops = palette == Palette::sequential  ? Stops(viridis)
                      : palette == Palette::diverging ? Stops(blue_to_red)
                                                      : Stops(classes);
  const auto last = static_cast<int>(stops.size()) - 1;
  std::vector<png_byte> table;
  for (int shade = 0; shade < n_shades; ++shade) {
    const double position =
        palette == Palette::classes ? std::min(shade, last) : shade * last / (n_shades - 1.0);
    const int below = std::min(static_cast<int>(position), last - 1);
    for (const int shift : {16, 8, 0}) {
      table.push_back(static_cast<png_byte>(std::lround(std::lerp(
          stops[below] >> shift & 0xFF, stops[below + 1] >> shift & 0xFF, position - below))));
    }
    table.push_back(0xFF);
  }
  table.insert(table.end(), {0xFF, 0xFF, 0xFF, 0});
  return table;
}

std::string base64(const std::string& bytes) {
  namespace iterators = boost::archive::iterators;
  using Digits = iterators::base64_from_binary<iterators::transform_width<const char*, 6, 8>>;
  std::string text(Digits(bytes.data()), Digits(bytes.data() + bytes.size()));
  return text.append((3 - bytes.size() % 3) % 3, '=');
}

/// The first row of `shades` is the bottom one.
std::string encode_png(const std::vector<png_byte>& shades, int width, Palette palette) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width;
  image.height = static_cast<png_uint_32>(shades.size() / width);
  image.format = PNG_FORMAT_RGBA_COLORMAP;
  image.flags = PNG_IMAGE_FLAG_FAST;
  image.colormap_entries = n_shades + 1;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, shades.data(), -width,
                                colour_table(palette).data()) == 0) {
    throw std::runtime_error(fmt::format("a colour map could not be encoded: {}", image.message));
  }
  bytes.resize(size);
  return base64(bytes);
}

Interval range_of(const Raster& raster, Palette palette) {
  if (palette == Palette::classes) {
    return {0, n_shades - 1};
  }
  Interval range;
  for (const double value : raster.values) {
    range.include(value);
  }
  if (palette == Palette::diverging) {
    const double reach = std::max(-range.low, range.high);
    range = {-reach, reach};
  }
  return padded({}, range, 0);
}

}  // namespace

Raster::Raster(Place low_corner, Place high_corner, int columns, int rows)
    : low(low_corner),
      high(high_corner),
      n_columns(columns),
      n_rows(rows),
      values(static_cast<std::size_t>(columns) * rows, gap().x) {}

Place Raster::centre(int column, int row) const {
  return {low.x + (high.x - low.x) * (column + 0.5) / n_columns,
          low.y + (high.y - low.y) * (row + 0.5) / n_rows};
}

Raster Raster::enlarged() const {
  constexpr int side = 600;
  const int across = std::max(1, side / n_columns);
  const int up = std::max(1, side / n_rows);
  Raster large(low, high, n_columns * across, n_rows * up);
  for (int row = 0; row < large.n_rows; ++row) {
    for (int column = 0; column < large.n_columns; ++column) {
      large.at(column, row) = at(column / across, row / up);
    }
  }
  return large;
}

Image make_image(const Raster& raster, Palette palette, std::string label) {
  const Interval range = range_of(raster, palette);
  const double scale = (n_shades - 1) / range.length();
  std::vector<png_byte> shades(raster.values.size());
  std::ranges::transform(raster.values, shades.begin(), [&](double value) {
    const double shade = std::clamp(0.5 + (value - range.low) * scale, 0.0, n_shades - 1.0);
    return static_cast<png_byte>(std::isfinite(value) ? shade : n_shades);
  });
  return {raster.low,
          raster.high,
          encode_png(shades, raster.n_columns, palette),
          palette,
          std::move(label),
          range.low,
          range.high,
          {},
          {}};
}

const std::string& colour_bar(Palette palette) {
  const auto draw = [](Palette shown) {
    std::vector<png_byte> shades;
    for (int shade = 0; shade < n_shades; ++shade) {
      shades.insert(shades.end(), 8, static_cast<png_byte>(shade));
    }
    return encode_png(shades, 8, shown);
  };
  static const std::array bars{draw(Palette::sequential), draw(Palette::diverging)};
  return bars[palette == Palette::diverging ? 1 : 0];
}

std::string class_colour(std::size_t index) {
  return fmt::format("#{:06X}", classes[std::min(index, n_classes - 1)]);
}

}  // namespace ramify::outputs
