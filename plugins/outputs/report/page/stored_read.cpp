#include <fmt/core.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "page/stored.hpp"
#include "ramify/support/error.hpp"

namespace ramify::outputs {
namespace {

using Json = nlohmann::json;
using Texts = std::vector<std::string>;

template <class Enumeration>
Enumeration read_choice(const Json& json, Enumeration last) {
  const int number = json;
  if (number < 0 || number > static_cast<int>(last)) {
    throw std::out_of_range("an unknown style");
  }
  return static_cast<Enumeration>(number);
}

Path read_path(const Json& json) {
  Path path;
  for (std::size_t i = 0; i + 1 < json.size(); i += 2) {
    const bool is_gap = json.at(i).is_null() || json.at(i + 1).is_null();
    path.push_back(is_gap ? gap() : Place{json.at(i), json.at(i + 1)});
  }
  return path;
}

Axis read_axis(const Json& json) {
  return {json.at("label"), json.at("logarithmic"), json.at("integer"), json.at("zero"),
          json.at("categories").get<Texts>()};
}

Image read_image(const Json& json, const Json& picture) {
  const std::string png = picture.at("png");
  if (png.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=") !=
      png.npos) {
    throw std::invalid_argument("a picture that is not base64");
  }
  const Path corners = read_path(json.at("corners"));
  const Place range = read_path(json.at("range")).at(0);
  return {corners.at(0),
          corners.at(1),
          png,
          read_choice(json.at("palette"), Palette::classes),
          json.at("label"),
          range.x,
          range.y,
          json.at("classes").get<Texts>(),
          read_path(picture.at("outline"))};
}

Figure read_figure(const Json& json, const Json& picture) {
  Figure figure{json.at("kind"),         json.at("step"),         json.at("name"),
                json.at("caption"),      read_axis(json.at("x")), read_axis(json.at("y")),
                json.at("equal_scales"), json.at("unit_circle")};
  for (const Json& curve : json.at("curves")) {
    const Style style{curve.at("style"), read_choice(curve.at("dash"), Dash::dash_dotted),
                      read_choice(curve.at("marker"), Marker::cross), curve.at("width")};
    figure.curves.push_back({curve.at("name"), read_choice(curve.at("colour"), Colour::grey), style,
                             read_path(curve.at("path"))});
  }
  for (const Json& mark : json.at("marks")) {
    figure.marks.push_back({read_path(mark.at("place")).at(0), mark.at("label"), mark.at("details"),
                            read_choice(mark.at("marker"), Marker::cross)});
  }
  if (!json.at("image").is_null()) {
    figure.image = read_image(json.at("image"), picture);
  }
  return figure;
}

[[noreturn]] void refuse_folder(const std::filesystem::path& folder) {
  std::error_code error;
  if (!is_directory(folder, error)) {
    throw InputError(fmt::format("{} is not a folder. Name the folders that `ramify run` wrote.",
                                 folder.string()));
  }
  throw InputError(
      exists(folder / "results.json", error)
          ? fmt::format("{} has results but no {}, from which runs are compared. Run its study "
                        "again with the output 'report'; with --resume nothing is recomputed.",
                        folder.string(), stored_file)
          : fmt::format("{} holds no results. Name the folders that `ramify run` wrote.",
                        folder.string()));
}

}  // namespace

StoredRun read_run(const std::filesystem::path& folder) {
  std::ifstream file(folder / stored_file);
  if (!file) {
    refuse_folder(folder);
  }
  std::string fault;
  try {
    const Json json = Json::parse(file);
    if (const int format = json.at("format"); format != stored_format) {
      fault = fmt::format("it has format {}, and this version of ramify reads format {}", format,
                          stored_format);
    } else {
      StoredRun run{json.at("title"), json.at("status"), json.at("findings"), {}};
      for (const Json& figure : json.at("figures")) {
        run.figures.push_back(read_figure(figure, json.at("pictures").at(run.figures.size())));
      }
      return run;
    }
  } catch (const std::exception& error) {
    fault = fmt::format("it is damaged ({:.120})", error.what());
  }
  throw InputError(fmt::format("cannot read {}: {}. Run its study again.",
                               (folder / stored_file).string(), fault));
}

}  // namespace ramify::outputs
