// Written directly: building a JSON document would take longer than all the rest of a report.
#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "common/markup.hpp"
#include "page/stored.hpp"

namespace ramify::outputs {
namespace {

std::string json_text(std::string_view text) {
  std::string json = "\"";
  for (const char c : printable(text)) {
    if (c == '"' || c == '\\' || c == '<' || static_cast<unsigned char>(c) < ' ') {
      json += fmt::format("\\u{:04x}", static_cast<int>(c));
    } else {
      json += c;
    }
  }
  return json + '"';
}

void append_number(std::string& json, double number) {
  char digits[32];
  json += std::isfinite(number)
              ? std::string_view(digits, std::to_chars(digits, std::end(digits), number).ptr)
              : "null";
}

/// x, y, x, y, ...
std::string json_path(const Path& path) {
  std::string json = "[";
  for (const Place place : path) {
    json.append(json.size() > 1 ? 1 : 0, ',');
    append_number(json, place.x);
    json += ',';
    append_number(json, place.y);
  }
  return json + ']';
}

template <class Item, class Write>
std::string json_list(const std::vector<Item>& items, Write write) {
  std::string json = "[";
  for (const Item& item : items) {
    json.append(json.size() > 1 ? 1 : 0, ',') += write(item);
  }
  return json + ']';
}

std::string json_axis(const Axis& axis) {
  return fmt::format(R"({{"label":{},"logarithmic":{},"integer":{},"zero":{},"categories":{}}})",
                     json_text(axis.label), axis.is_logarithmic, axis.is_integer, axis.shows_zero,
                     json_list(axis.categories, json_text));
}

std::string json_curve(const Curve& curve) {
  return fmt::format(
      R"({{"name":{},"colour":{},"style":{},"dash":{},"marker":{},"width":{},"path":{}}})",
      json_text(curve.name), static_cast<int>(curve.colour), json_text(curve.style.name),
      static_cast<int>(curve.style.dash), static_cast<int>(curve.style.marker), curve.style.width,
      json_path(curve.path));
}

std::string json_mark(const Mark& mark) {
  return fmt::format(R"({{"place":{},"label":{},"details":{},"marker":{}}})",
                     json_path({mark.place}), json_text(mark.label), json_text(mark.details),
                     static_cast<int>(mark.marker));
}

std::string json_image(const Image& image) {
  return fmt::format(R"({{"corners":{},"palette":{},"label":{},"range":{},"classes":{}}})",
                     json_path({image.low, image.high}), static_cast<int>(image.palette),
                     json_text(image.label), json_path({{image.least, image.most}}),
                     json_list(image.classes, json_text));
}

}  // namespace

std::string figure_json(const Figure& figure) {
  return fmt::format(
      R"({{"kind":{},"step":{},"name":{},"caption":{},"x":{},"y":{},"equal_scales":{},)"
      R"("unit_circle":{},"curves":{},"marks":{},"image":{}}})",
      json_text(figure.kind), json_text(figure.step), json_text(figure.name),
      json_text(figure.caption), json_axis(figure.x), json_axis(figure.y), figure.has_equal_scales,
      figure.has_unit_circle, json_list(figure.curves, json_curve),
      json_list(figure.marks, json_mark), figure.image ? json_image(*figure.image) : "null");
}

std::string run_json(const StoredRun& run, const std::vector<std::string>& figures) {
  const auto picture = [](const Figure& figure) {
    return figure.image ? fmt::format(R"({{"png":"{}","outline":{}}})", figure.image->png,
                                      json_path(figure.image->outline))
                        : "null";
  };
  return fmt::format(
      "{{\"format\":{},\"title\":{},\"status\":{},\"findings\":{},\n\"figures\":{},\n"
      "\"pictures\":{}}}\n",
      stored_format, json_text(run.title), json_text(run.status), json_text(run.findings),
      json_list(figures, [](const std::string& json) { return '\n' + json; }),
      json_list(run.figures, picture));
}

}  // namespace ramify::outputs
