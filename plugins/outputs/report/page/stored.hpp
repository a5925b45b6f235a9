// figures/figures.json: what `ramify compare` needs of a run.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "draw/figure.hpp"

namespace ramify::outputs {

inline constexpr const char* stored_file = "figures/figures.json";
inline constexpr int stored_format = 1;

struct StoredRun {
  std::string title;
  std::string status;
  std::string findings;  // in the markup of typeset.hpp, a line each
  Figures figures;
};

/// Free of '<', so that it can stand inside the page too. A colour map's picture is left out.
std::string figure_json(const Figure& figure);

/// `figures` holds figure_json() of each of the run's figures.
std::string run_json(const StoredRun& run, const std::vector<std::string>& figures);

/// Throws InputError.
StoredRun read_run(const std::filesystem::path& folder);

}  // namespace ramify::outputs
