// Fields in space: profiles, colour maps, critical eigenfunctions and space-time plots.
#include <algorithm>
#include <cmath>
#include <utility>

#include "draw/scale.hpp"
#include "figures/scene.hpp"
#include "figures/section.hpp"

namespace ramify::outputs {
namespace {

constexpr std::size_t most_profiles = 5;
constexpr std::size_t most_maps = 2;
constexpr std::size_t most_times = 600;

std::string coordinate(int axis) { return symbol(std::string(1, "xyz"[axis])); }

bool is_uniform(const std::vector<double>& values) {
  Interval range;
  std::ranges::for_each(values, [&](double value) { range.include(value); });
  return range.is_flat();
}

/// The interval or the cut as an axis: a coordinate if only one changes along it, else distance.
struct Line {
  std::string label = "distance along the cut";
  std::string where;  // for a caption
  std::vector<double> places;

  Line(Scene& scene, const Parameters& parameters) {
    const std::vector<Position> positions = scene.along_line()->positions(parameters);
    const Position& start = positions.front();
    std::vector<int> changing;
    for (int axis = 0; axis < 3; ++axis) {
      if (start[axis] != positions.back()[axis]) {
        changing.push_back(axis);
      } else if (axis < scene.names.dimension) {
        where +=
            (where.empty() ? " along " : ", ") + coordinate(axis) + " = " + pretty(start[axis], 4);
      }
    }
    if (changing.size() == 1) {
      label = coordinate(changing[0]);
    } else {
      where = " along the cut";
    }
    for (const Position& p : positions) {
      places.push_back(changing.size() == 1
                           ? p[changing[0]]
                           : std::hypot(p[0] - start[0], p[1] - start[1], p[2] - start[2]));
    }
  }

  Path path(const std::vector<double>& values) const {
    Path result;
    for (std::size_t i = 0; i < places.size(); ++i) {
      result.push_back({places[i], values[i]});
    }
    return result;
  }
};

Samples state_on(const Sampler& sampler, Scene& scene, const Point& point) {
  Samples state =
      sampler.state(unknowns(scene.context, point, array::state), point.parameters, time_of(point));
  for (std::size_t s = 0; s < scene.n_species() && !point.fields.contains("t"); ++s) {
    std::ranges::transform(state[s], state[s].begin(),
                           [&](double value) { return scene.cleaned(s, value); });
  }
  return state;
}

void add_profiles(Scene& scene, const StepResult& step, const Points& points) {
  const std::vector<std::string> names = scene.point_names(step, points);
  std::vector<Samples> states;
  std::vector<Line> lines;
  for (const Point* point : points) {
    states.push_back(state_on(*scene.along_line(), scene, *point));
    lines.emplace_back(scene, point->parameters);
  }
  for (std::size_t s = 0; s < scene.n_species(); ++s) {
    if (std::ranges::all_of(states, [&](const Samples& state) { return is_uniform(state[s]); })) {
      continue;
    }
    Figure figure =
        step_figure(step, "profile", scene.names.species[s],
                    (points.size() > 1 ? "Profiles of " : "Profile of ") + scene.species(s) +
                        lines[0].where + scene.settings(step, *points[0]) + ".",
                    {lines[0].label}, {scene.species(s)});
    for (std::size_t i = 0; i < points.size(); ++i) {
      figure.add(names[i], {}, lines[i].path(states[i][s]));
    }
    scene.add(std::move(figure));
  }
}

/// Completes a figure that has its words, short of the caption's end, with a map of `values`.
void add_map(Scene& scene, Figure figure, const Mesh& mesh, const std::vector<double>& values,
             Palette palette, const std::string& label) {
  if (is_uniform(values)) {
    return;
  }
  const Plane plane = most_telling_plane(mesh, values);
  figure.x = {coordinate(plane.across())};
  figure.y = {coordinate(plane.up())};
  figure.has_equal_scales = true;
  figure.image = make_image(section(mesh, values, plane), palette, label);
  if (mesh.dimension == 3) {
    figure.caption += ", on the plane " + coordinate(plane.normal) + " = " + pretty(plane.level, 4);
  } else if (const auto& domain = scene.context.problem().domain.mesh) {
    figure.image->outline = outline_of(*domain);
  }
  figure.caption += ".";
  scene.add(std::move(figure));
}

std::string file_detail(const Point& point, const std::string& species) {
  return point.label.empty() ? species : point.label + "-" + species;
}

void add_state_maps(Scene& scene, const StepResult& step, const Point& point) {
  const Mesh mesh = drawing_mesh(scene.context.system(), point.parameters);
  const Samples state = state_on(scene.on_mesh(), scene, point);
  const bool is_orbit = point.fields.contains("period") && !point.fields.contains("t");
  for (std::size_t s = 0; s < scene.n_species(); ++s) {
    const std::string caption = "The field " + scene.species(s) +
                                (is_orbit ? " at one instant of the orbit" : "") +
                                scene.at_point(step, point) + scene.settings(step, point);
    add_map(scene,
            step_figure(step, "field", file_detail(point, scene.names.species[s]), caption, {}, {}),
            mesh, state[s], Palette::sequential, scene.species(s));
  }
}

/// Scaled so that its largest value, which is in `leading_species`, is 1.
struct Eigenfunction {
  Samples real;
  Samples imaginary;
  std::size_t leading_species = 0;
  bool is_complex = false;

  Eigenfunction(const Sampler& sampler, Scene& scene, const Point& point) {
    real =
        sampler.increment(unknowns(scene.context, point, array::eigenvector_re), point.parameters);
    const auto other_part = unknowns(scene.context, point, array::eigenvector_im);
    is_complex = !other_part.empty();
    imaginary = is_complex ? sampler.increment(other_part, point.parameters)
                           : Samples(real.size(), std::vector<double>(real[0].size()));
    std::complex<double> peak = 0;
    for (std::size_t s = 0; s < real.size(); ++s) {
      for (std::size_t i = 0; i < real[s].size(); ++i) {
        // Of peaks that are equal but for rounding, the first.
        if (const std::complex z(real[s][i], imaginary[s][i]);
            std::norm(z) > (1 + 1e-6) * std::norm(peak)) {
          peak = z;
          leading_species = s;
        }
      }
    }
    for (std::size_t s = 0; s < real.size(); ++s) {
      for (std::size_t i = 0; i < real[s].size(); ++i) {
        const auto z = std::complex(real[s][i], imaginary[s][i]) / peak;
        real[s][i] = z.real();
        imaginary[s][i] = z.imag();
      }
    }
  }
};

void add_eigenfunction(Scene& scene, const StepResult& step, const Point& point) {
  const bool is_line = scene.names.dimension == 1;
  const Eigenfunction function(is_line ? *scene.along_line() : scene.on_mesh(), scene, point);
  const std::vector<double>& leading = function.real[function.leading_species];
  if (const auto [low, high] = std::ranges::minmax(leading); !(high - low > 1e-5)) {
    return;
  }
  Figure figure = step_figure(step, "eigenfunction", point.label,
                              "The critical eigenfunction" + scene.at_point(step, point), {"$x$"},
                              {.label = "eigenfunction", .shows_zero = is_line});
  if (!is_line) {
    add_map(scene, std::move(figure), drawing_mesh(scene.context.system(), point.parameters),
            leading, Palette::diverging,
            (function.is_complex ? "Re " : "") + scene.species(function.leading_species));
    return;
  }
  const Line line(scene, point.parameters);
  for (std::size_t s = 0; s < scene.n_species(); ++s) {
    figure.add(scene.species(s), {function.is_complex ? "real part" : ""},
               line.path(function.real[s]));
    if (function.is_complex) {
      figure.add(scene.species(s), {"imaginary part", Dash::dotted},
                 line.path(function.imaginary[s]));
    }
  }
  figure.caption += ".";
  scene.add(std::move(figure));
}

/// One raster for each species, with time across. Frames need not be evenly spaced.
std::vector<Raster> space_time(Scene& scene, const Point& point, const Frames& frames,
                               const Line& line, bool is_movie) {
  const auto [low, high] = std::minmax(line.places.front(), line.places.back());
  const bool is_reversed = line.places.front() > line.places.back();
  const int n_rows = static_cast<int>(line.places.size());
  const auto n_columns = static_cast<int>(std::min(most_times, 3 * frames.size()));
  std::vector rasters(scene.n_species(), Raster({frames.times.front(), low},
                                                {frames.times.back(), high}, n_columns, n_rows));
  const auto sample = [&](std::size_t frame) {
    return scene.along_line()->state(frames.state(frame), point.parameters,
                                     is_movie ? frames.times[frame] : 0);
  };
  std::size_t next = 0;
  Samples before;
  Samples after = sample(0);
  for (int column = 0; column < n_columns; ++column) {
    const double t = rasters[0].centre(column, 0).x;
    while (next + 1 < frames.size() && (next == 0 || frames.times[next] < t)) {
      before = std::exchange(after, sample(++next));
    }
    const double part =
        (t - frames.times[next - 1]) / (frames.times[next] - frames.times[next - 1]);
    for (std::size_t s = 0; s < rasters.size(); ++s) {
      for (int i = 0; i < n_rows; ++i) {
        rasters[s].at(column, is_reversed ? n_rows - 1 - i : i) =
            before[s][i] + part * (after[s][i] - before[s][i]);
      }
    }
  }
  return rasters;
}

void add_space_time(Scene& scene, const StepResult& step, const Point& point) {
  const bool is_movie = point.fields.contains("t");
  const Frames frames = (is_movie ? movie_frames : orbit_frames)(scene.context, point);
  if (frames.empty() || !(frames.times.back() > frames.times.front())) {
    return;
  }
  const Line line(scene, point.parameters);
  const std::vector<Raster> rasters = space_time(scene, point, frames, line, is_movie);
  for (std::size_t s = 0; s < rasters.size(); ++s) {
    const std::string& name = scene.names.species[s];
    Figure figure =
        step_figure(step, "space-time", is_movie ? name : file_detail(point, name),
                    "Space-time plot of " + scene.species(s) + line.where +
                        (is_movie ? "" : " over one period" + scene.at_point(step, point)) +
                        scene.settings(step, point) + ".",
                    {"$t$"}, {line.label});
    figure.image = make_image(rasters[s], Palette::sequential, scene.species(s));
    scene.add(std::move(figure));
  }
}

}  // namespace

void add_fields(Scene& scene, const StepResult& step) {
  if (scene.names.dimension == 0) {
    return;
  }
  const auto holding = [&](const char* name) {
    return kept_points(step,
                       [&](const Point& p) { return !unknowns(scene.context, p, name).empty(); });
  };
  const Points states = holding(array::state);
  if (states.empty()) {
    return;
  }
  const bool is_in_time = states.back()->fields.contains("t");
  const Points orbits = kept_points(step, [&](const Point& point) {
    return !is_in_time && point.type != "HB" && !orbit_frames(scene.context, point).empty();
  });
  if (scene.along_line() != nullptr) {
    for (const Point* point : is_in_time ? Points{states.back()} : most_telling(orbits, 1)) {
      add_space_time(scene, step, *point);
    }
    if (orbits.empty()) {
      add_profiles(scene, step, most_telling(states, most_profiles));
    }
  }
  if (scene.names.dimension > 1) {
    for (const Point* point : most_telling(orbits.empty() ? states : orbits, most_maps)) {
      add_state_maps(scene, step, *point);
    }
  }
  Points critical = orbits.empty() ? holding(array::eigenvector_re) : Points{};
  std::erase_if(critical,
                [](const Point* point) { return !is_bifurcation(*point) || point->type == "TP"; });
  for (const Point* point : most_telling(critical, most_maps)) {
    add_eigenfunction(scene, step, *point);
  }
}

}  // namespace ramify::outputs
