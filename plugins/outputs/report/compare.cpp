#include "compare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <set>

#include "common/markup.hpp"
#include "draw/typeset.hpp"
#include "page/page.hpp"
#include "page/stored.hpp"
#include "page/words.hpp"
#include "ramify/support/error.hpp"

namespace ramify::outputs {
namespace {

namespace fs = std::filesystem;

/// The folders' names, with as many of their parents as it takes to tell them apart.
std::vector<std::string> names_of(const std::vector<fs::path>& folders) {
  std::vector<fs::path> rests;
  for (const fs::path& folder : folders) {
    rests.push_back(fs::canonical(folder));
    if (std::ranges::count(rests, rests.back()) > 1) {
      throw InputError(fmt::format("{} is named twice. Name each run once.", folder.string()));
    }
  }
  std::vector<std::string> names(folders.size());
  for (bool is_first = true; is_first || std::set(names.begin(), names.end()).size() < names.size();
       is_first = false) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      const bool drops_suffix = is_first && std::ranges::all_of(folders, [](const fs::path& path) {
                                  return fs::canonical(path).extension() == ".results";
                                });
      const std::string part = drops_suffix ? rests[i].stem() : rests[i].filename();
      names[i] = is_first ? part : part + "/" + names[i];
      rests[i] = rests[i].parent_path();
    }
  }
  return names;
}

bool shows_the_same(const Figure& a, const Figure& b) {
  return !a.image && !b.image && a.kind == b.kind && a.x.label == b.x.label &&
         a.y.label == b.y.label && a.x.categories == b.x.categories &&
         a.y.categories == b.y.categories;
}

struct Member {
  std::size_t run = 0;
  const Figure* figure = nullptr;
};

using Group = std::vector<Member>;

/// Figures with the same name go together; the others in their order, so that steps may be named
/// differently.
std::vector<Group> group_figures(const std::vector<StoredRun>& runs) {
  std::vector<Group> groups;
  for (std::size_t run = 0; run < runs.size(); ++run) {
    const auto join = [&](const Figure& figure, bool needs_name) {
      const auto group = std::ranges::find_if(groups, [&](const Group& candidate) {
        const Figure& first = *candidate[0].figure;
        return candidate.back().run != run && shows_the_same(first, figure) &&
               (!needs_name || first.name == figure.name);
      });
      if (group != groups.end()) {
        group->push_back({run, &figure});
      }
      return group != groups.end();
    };
    std::vector<const Figure*> rest;
    for (const Figure& figure : runs[run].figures) {
      if (!join(figure, true)) {
        rest.push_back(&figure);
      }
    }
    for (const Figure* figure : rest) {
      if (!join(*figure, false)) {
        groups.push_back({{run, figure}});
      }
    }
  }
  return groups;
}

/// Colour now tells the runs apart, so what it told before moves into the styles.
class Restyler {
public:
  explicit Restyler(const Group& group) {
    for (const Member& member : group) {
      for (const Curve& curve : member.figure->curves) {
        if (std::ranges::find(names_, curve.name) == names_.end()) {
          names_.push_back(curve.name);
        }
      }
    }
  }

  Style operator()(const Curve& curve) const {
    const auto rank =
        static_cast<std::size_t>(std::ranges::find(names_, curve.name) - names_.begin());
    Style style = curve.style;
    style.name = curve.name + (curve.name.empty() || style.name.empty() ? "" : ", ") + style.name;
    if (names_.size() < 2) {
      return style;
    }
    if (style.dash == Dash::none && curve.style.name.empty()) {
      style.marker = style.marker == Marker::dot ? style.marker : static_cast<Marker>(2 + rank % 6);
    } else if (curve.style.name.empty()) {
      style = nth_style(rank, curve.name);
    } else {
      constexpr double widths[] = {1.2, 0.55, 1.9, 0.3};
      style.width *= widths[rank % std::size(widths)];
    }
    return style;
  }

private:
  std::vector<std::string> names_;
};

Figure overlay(const Group& group, const std::vector<std::string>& names) {
  Figure merged = *group[0].figure;
  merged.curves.clear();
  merged.marks.clear();
  const Restyler restyle(group);
  for (const auto& [run, figure] : group) {
    const std::string name = literal(names[run]);
    for (const Curve& curve : figure->curves) {
      merged.add(name, restyle(curve), curve.path, nth_colour(run));
    }
    for (Mark mark : figure->marks) {
      mark.colour = nth_colour(run);
      mark.details = name + "\n" + mark.details;
      merged.marks.push_back(std::move(mark));
    }
    if (figure->caption != group[0].figure->caption) {
      merged.caption += fmt::format(" In {}: {}", name, figure->caption);
    }
  }
  return merged;
}

constexpr const char* together = "";
constexpr const char* apart = "apart";

Figures combine(const std::vector<StoredRun>& runs, const std::vector<std::string>& names) {
  std::vector<Group> groups = group_figures(runs);
  // Colour maps cannot be overlaid, so those that match stand side by side.
  std::ranges::stable_sort(groups, {}, [](const Group& group) {
    return group.size() > 1 ? std::string() : group[0].figure->name;
  });
  Figures figures;
  for (const Group& group : groups) {
    Figure& figure =
        figures.emplace_back(group.size() > 1 ? overlay(group, names) : *group[0].figure);
    figure.step = group.size() > 1 ? together : apart;
    if (group.size() == 1) {
      figure.name = names[group[0].run] + "-" + figure.name;
      figure.caption = literal(names[group[0].run]) + ": " + figure.caption;
    }
  }
  return figures;
}

std::string list_of_runs(const std::vector<StoredRun>& runs,
                         const std::vector<std::string>& names) {
  std::string html = "<h2>Runs</h2>\n<dl class=\"findings\">\n";
  for (std::size_t i = 0; i < runs.size(); ++i) {
    html += fmt::format(
        "<dt><span class=\"swatch\" style=\"background:{}\"></span>{}<small>{}</small></dt>\n<dd>",
        colour_code(nth_colour(i)), escaped(names[i]), escaped(shortened(runs[i].title, 200)));
    if (runs[i].status != "ok") {
      html += fmt::format("<p class=\"error\">This run is incomplete: {}.</p>",
                          escaped(runs[i].status));
    }
    html += paragraphs(runs[i].findings) + "</dd>\n";
  }
  return html + "</dl>\n";
}

void write_atomically(const fs::path& file, std::string_view content) {
  std::error_code error;
  fs::create_directories(file.parent_path(), error);
  const fs::path draft = file.string() + ".draft";
  std::ofstream stream(draft, std::ios::binary);
  stream.write(content.data(), static_cast<std::streamsize>(content.size()));
  stream.close();
  if (stream) {
    fs::rename(draft, file, error);
  }
  if (!stream || error) {
    fs::remove(draft, error);
    throw InputError(fmt::format("cannot write {}. Name another folder with -o.", file.string()));
  }
}

}  // namespace

fs::path compare_runs(const std::vector<fs::path>& folders, const fs::path& folder) {
  std::vector<StoredRun> runs;
  runs.reserve(folders.size());
  for (const fs::path& run : folders) {
    runs.push_back(read_run(run));
  }
  if (std::error_code error; fs::exists(folder / "results.json", error)) {
    throw InputError(
        fmt::format("{} holds a run, whose report would be replaced. Name another folder with -o.",
                    folder.string()));
  }
  const std::vector<std::string> names = names_of(folders);
  Figures figures = combine(runs, names);
  const auto has = [&](const char* part) {
    return std::ranges::count(figures, part, &Figure::step) > 0;
  };

  Page page(fmt::format("Comparison of {} run{}", runs.size(), runs.size() == 1 ? "" : "s"),
            [&](const fs::path& name, std::string_view content) {
              write_atomically(folder / name, content);
            });
  page.add(list_of_runs(runs, names));
  if (runs.size() > n_colours) {
    page.add(
        fmt::format("<p class=\"warning\">Colours repeat after {} runs. Point at a curve to "
                    "see its run.</p>\n",
                    n_colours));
  }
  std::vector<std::string> unused;
  page.add(has(together) ? "<h2>Together</h2>\n"
                         : "<p class=\"warning\">These runs have no curves in common: they "
                           "differ in their species, varied parameters or analyses.</p>\n");
  page.add_figures(figures, together, unused);
  page.add(has(apart) ? "<h2>Run by run</h2>\n" : "");
  page.add_figures(figures, apart, unused);
  page.write();
  return folder / "report.html";
}

}  // namespace ramify::outputs
