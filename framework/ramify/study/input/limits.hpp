// The limits of a study, all far above real use. docs/studies.md lists them.
#pragma once

#include <cstddef>

namespace ramify::input::limit {

inline constexpr std::size_t file_bytes = std::size_t{4} << 20;
inline constexpr int nesting = 32;  // of lists, tables and dotted keys
inline constexpr std::size_t species = 2000;
inline constexpr std::size_t parameters = 10'000;
inline constexpr std::size_t definitions = 10'000;
inline constexpr int definition_nesting = 100;
inline constexpr std::size_t steps = 1000;
inline constexpr std::size_t outputs = 100;
inline constexpr std::size_t step_name_bytes = 100;
inline constexpr std::size_t probes = 1000;
inline constexpr std::size_t marks = 100'000;  // values of one `at` key
inline constexpr int min_points = 100'000;
inline constexpr std::size_t sweep_keys = 100;
inline constexpr std::size_t sweep_runs = 1'000'000;
inline constexpr std::size_t mistakes_shown = 50;

}  // namespace ramify::input::limit
