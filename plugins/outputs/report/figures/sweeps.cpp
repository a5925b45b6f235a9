// A step's results over the runs of a sweep.
#include <algorithm>
#include <cmath>

#include "figures/sweep_grid.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_slices = 4;
constexpr std::size_t most_marked_runs = 40;

/// A number for each run; NaN where the run gave none.
struct Quantity {
  std::string name;  // for the file
  std::string label;
  std::string words;  // for the caption
  std::vector<double> values;
  bool is_signed = false;
};

std::size_t run_of(const Point& point) {
  return static_cast<std::size_t>(point.fields.at("run").integer());
}

bool is_known(const std::vector<double>& values) {
  return std::ranges::any_of(values, [](double value) { return std::isfinite(value); });
}

Style sweep_style(const SweepSlice& slice) {
  return {"", slice.across->numbers.empty() ? Dash::none : Dash::solid,
          slice.across->size() <= most_marked_runs ? Marker::circle : Marker::none, 1.5};
}

class SweepFigures {
public:
  SweepFigures(Scene& scene, const StepResult& step) : scene_(scene), step_(step) {}

  void add(const SweepSlice& slice) const {
    add_critical_values(slice);
    // A run may have several points for one state: one for each mode.
    Quantity growth{"growth", "Re $lambda$", "The real part of the rightmost root", blank(), true};
    std::vector<double> unstable = blank();
    std::vector<const Point*> last(scene_.results.runs.size());
    std::vector<bool> is_doubtful(last.size());
    for (const Point& point : step_.points) {
      const std::size_t run = run_of(point);
      if (is_examined_state(point)) {
        if (const auto roots = complex_numbers(point, "roots"); !roots.empty()) {
          growth.values[run] = std::fmax(growth.values[run], roots[0].real());
        }
        unstable[run] = std::fmax(unstable[run], 0) + number(point, "unstable");
        is_doubtful[run] = is_doubtful[run] || stability_of(point) == Stability::unverified;
      }
      if (point.label.empty() || point.fields.contains("t")) {
        last[run] = &point;
      }
    }
    if (slice.up != nullptr && is_known(unstable)) {
      add_stability_map(slice, unstable, is_doubtful, growth.values);
    }
    add_quantity(slice, growth);
    add_last_points(slice, last);
  }

private:
  std::vector<double> blank() const { return std::vector(scene_.results.runs.size(), gap().x); }

  void add_last_points(const SweepSlice& slice, const Points& last) const {
    const auto gathered = [&](const auto& value_of) {
      std::vector<double> values = blank();
      std::ranges::transform(last, values.begin(),
                             [&](const Point* p) { return p != nullptr ? value_of(*p) : gap().x; });
      return values;
    };
    const auto field = [&](const char* key) {
      return gathered([&](const Point& p) { return number(p, key); });
    };
    add_quantity(slice, {"period", "period", "The period", field("period")});
    add_quantity(slice, {"beta2", "$beta2$",
                         "The coefficient $beta2$, which is negative where the "
                         "bifurcation is supercritical",
                         field("beta2"), true});
    const std::string where = scene_.at_first_probe(scene_.context.problem().parameters);
    for (std::size_t s = 0; s < scene_.n_species(); ++s) {
      const std::string& name = scene_.names.species[s];
      const std::string label = scene_.species(s);
      const auto extreme = [&](const char* key) {
        return gathered([&](const Point& p) { return number(p, key, name); });
      };
      if (const std::vector<double> most = extreme("max"); is_known(most)) {
        add_family(slice, {name, label, "The extremes of " + label + where, {}},
                   {{"max-" + name, "max " + label, "The greatest value of " + label + where, most},
                    {"min-" + name, "min " + label, "The least value of " + label + where,
                     extreme("min")}});
      } else {
        add_quantity(slice, {name, label, "The value of " + label + where,
                             gathered([&](const Point& p) { return at_probe(p, s); })});
      }
    }
  }

  void add_critical_values(const SweepSlice& slice) const {
    for (const int k : step_.varied) {
      const std::string& name = scene_.names.parameters[k];
      std::vector<Quantity> members;
      std::vector<std::string> labels;
      for (const Point& point : step_.points) {
        const auto i =
            static_cast<std::size_t>(std::ranges::find(labels, point.label) - labels.begin());
        if (!is_bifurcation(point) || i == n_colours) {
          continue;
        }
        if (i == labels.size()) {
          labels.push_back(point.label);
          const std::string label = symbol(name) + " at " + literal(point.label);
          members.push_back({point.label + "-" + name, label, "The value of " + label, blank()});
        }
        members[i].values[run_of(point)] = point.parameters[k];
      }
      add_family(slice, {name, symbol(name), "The critical values of " + symbol(name), {}},
                 members);
    }
    Quantity period{"orbit-period", "period", "The period of the first orbit asked for", blank()};
    for (const Point& point : step_.points) {
      if (point.label == "AT1" && !point.fields.contains("t")) {
        period.values[run_of(point)] = number(point, "period");
      }
    }
    add_quantity(slice, period);
  }

  Figure curve_figure(const SweepSlice& slice, const Quantity& quantity) const {
    return step_figure(step_, "sweep", quantity.name,
                       quantity.words + ", against " + slice.across->label() + slice.fixed + ".",
                       slice.across->curve_axis(),
                       {.label = quantity.label, .shows_zero = quantity.is_signed});
  }

  /// Quantities of one unit share a figure, unless colour is needed for a second axis.
  void add_family(const SweepSlice& slice, const Quantity& family,
                  const std::vector<Quantity>& members) const {
    Figure figure = curve_figure(slice, family);
    for (const Quantity& member : members) {
      if (slice.up == nullptr) {
        figure.add(member.label, sweep_style(slice), slice.row(member.values, 0));
      } else {
        add_quantity(slice, member);
      }
    }
    scene_.add(std::move(figure));
  }

  void add_quantity(const SweepSlice& slice, const Quantity& quantity) const {
    if (!is_known(quantity.values)) {
      return;
    }
    if (std::min(slice.across->size(), slice.n_rows()) <= n_colours) {
      const bool turns = slice.n_rows() > slice.across->size();
      const SweepSlice shown = turns ? slice.transposed() : slice;
      Figure figure = curve_figure(shown, quantity);
      for (std::size_t row = 0; row < shown.n_rows(); ++row) {
        figure.add(shown.up != nullptr ? shown.up->setting(row) : "", sweep_style(shown),
                   shown.row(quantity.values, row));
      }
      scene_.add(std::move(figure));
      return;
    }
    Figure figure = step_figure(step_, "sweep", quantity.name, quantity.words + slice.fixed + ".",
                                slice.across->map_axis(), slice.up->map_axis());
    figure.image =
        make_image(slice.raster(quantity.values).enlarged(),
                   quantity.is_signed ? Palette::diverging : Palette::sequential, quantity.label);
    scene_.add(std::move(figure));
  }

  void add_stability_map(const SweepSlice& slice, std::vector<double> classes,
                         const std::vector<bool>& is_doubtful,
                         const std::vector<double>& growth) const {
    const char* names[n_classes] = {"stable",
                                    "1 unstable root",
                                    "2 unstable roots",
                                    "3 or 4 unstable roots",
                                    "5 or more unstable roots",
                                    "failed or not verified"};
    for (std::size_t run = 0; run < classes.size(); ++run) {
      const double n = classes[run];
      classes[run] = !(n >= 0) || is_doubtful[run] ? 5 : n <= 2 ? n : n <= 4 ? 3 : 4;
    }
    Figure figure =
        step_figure(step_, "map", "", "Stability map" + slice.fixed + ". Each cell is one run.",
                    slice.across->map_axis(), slice.up->map_axis());
    figure.image = make_image(slice.raster(classes).enlarged(), Palette::classes, "");
    figure.image->classes.resize(n_classes);
    for (const int run : slice.runs) {
      const auto index = static_cast<std::size_t>(classes[run]);
      figure.image->classes[index] = names[index];
    }
    if (!slice.across->numbers.empty() && !slice.up->numbers.empty()) {
      figure.add("interpolated boundary", {.width = 1.4}, slice.zero_contour(growth),
                 Colour::black);
    }
    scene_.add(std::move(figure));
  }

  Scene& scene_;
  const StepResult& step_;
};

}  // namespace

void add_sweep(Scene& scene, const StepResult& step) {
  const std::vector<GridAxis> axes = grid_axes(scene.results);
  for (const SweepSlice& slice : slices_of(axes, most_slices)) {
    SweepFigures(scene, step).add(slice);
  }
}

}  // namespace ramify::outputs
