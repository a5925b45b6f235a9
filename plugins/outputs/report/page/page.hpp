// report.html, and the file of each figure that it shows.
#pragma once

#include <filesystem>
#include <functional>
#include <set>
#include <string>

#include "draw/figure.hpp"

namespace ramify::outputs {

/// Whatever is added, the page stays under 5 MB.
class Page {
public:
  using Writer = std::function<void(const std::filesystem::path&, std::string_view)>;

  Page(const std::string& title, Writer write);

  void add(const std::string& html);
  /// Those of this step. Each is thinned first, and its figure_json() goes to `stored`.
  void add_figures(Figures& figures, const std::string& step, std::vector<std::string>& stored);
  void write();

private:
  std::string file_name(const Figure& figure);

  Writer write_;
  std::string html_;
  std::set<std::string> file_names_;
  int n_figures_ = 0;
  bool is_cut_short_ = false;
};

}  // namespace ramify::outputs
