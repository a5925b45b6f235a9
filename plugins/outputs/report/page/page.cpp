#include "page/page.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "assets.hpp"
#include "common/markup.hpp"
#include "draw/drawing.hpp"
#include "draw/typeset.hpp"
#include "page/stored.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_bytes = 4'800'000;
constexpr std::size_t most_bytes_with_figures = 4'200'000;
constexpr std::size_t most_places = 60'000;  // in all figures; each takes about 50 bytes

bool is_letter_or_digit(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
}

/// How many places a figure may keep, so that the long ones share what the short ones leave.
std::size_t places_per_figure(const Figures& figures) {
  std::size_t most = 12'000;
  for (;; most = most * 3 / 4) {
    std::size_t total = 0;
    for (const Figure& figure : figures) {
      total += std::min(most, figure.n_places());
    }
    if (total <= most_places || most < 1500) {
      return most;
    }
  }
}

}  // namespace

Page::Page(const std::string& title, Writer write) : write_(std::move(write)) {
  html_ = fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>{0}</title>\n<style>\n{1}</style>\n</head>\n<body>\n<h1>{0}</h1>\n",
      escaped(shortened(title, 1000)), page_style);
}

void Page::add(const std::string& html) {
  if (html_.size() + html.size() <= most_bytes) {
    html_ += html;
  } else {
    is_cut_short_ = true;
  }
}

std::string Page::file_name(const Figure& figure) {
  std::string stem = printable(shortened(figure.name, 120));
  std::ranges::replace_if(
      stem, [](char c) { return !is_letter_or_digit(c) && c != '-' && (c & 0x80) == 0; }, '_');
  // Some file systems do not tell u from U.
  const auto folded = [](std::string name) {
    std::ranges::transform(name, name.begin(),
                           [](char c) { return c >= 'A' && c <= 'Z' ? c + 32 : c; });
    return name;
  };
  std::string name = stem;
  for (int n = 2; !file_names_.insert(folded(name)).second; ++n) {
    name = fmt::format("{}-{}", stem, n);
  }
  return "figures/" + name + ".svg";
}

void Page::add_figures(Figures& figures, const std::string& step,
                       std::vector<std::string>& stored) {
  const std::size_t most = places_per_figure(figures);
  stored.resize(figures.size());
  std::string html;
  for (std::size_t i = 0; i < figures.size(); ++i) {
    Figure& figure = figures[i];
    if (figure.step != step) {
      continue;
    }
    thin(figure, most);
    stored[i] = figure_json(figure);
    const std::string svg = draw(figure);
    const std::string file = file_name(figure);
    write_(file, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n" + svg);
    const bool fits =
        html_.size() + html.size() + svg.size() + stored[i].size() <= most_bytes_with_figures;
    html += fmt::format(
        "<figure>\n{}<figcaption><b>Figure {}.</b> {} <a href=\"{}\">SVG</a></figcaption>\n"
        "</figure>\n",
        fits ? svg + "<script type=\"application/json\">" + stored[i] + "</script>\n"
             : "<p class=\"note\">The page is full; this figure is in its own file.</p>\n",
        ++n_figures_, to_html(figure.caption), escaped(file));
  }
  if (!html.empty()) {
    add("<div class=\"figures\">\n" + html + "</div>\n");
  }
}

void Page::write() {
  if (is_cut_short_) {
    html_ +=
        "<p class=\"warning\">The page is full, and parts are left out. See results.json.</p>\n";
  }
  html_ += fmt::format(
      "<div id=\"reading\" hidden></div>\n<script>\n{}</script>\n</body>\n</html>\n", page_script);
  write_("report.html", html_);
}

}  // namespace ramify::outputs
