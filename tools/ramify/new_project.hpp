// `ramify new`: starting points, copied from share/ramify/templates.
#pragma once

#include <filesystem>
#include <string>

namespace ramify::command {

// Each returns what to do next. Neither replaces anything: they throw InputError instead.

/// Writes NAME.toml.
std::string new_study(const std::filesystem::path& name);
/// Writes the folder NAME, whose last part names the plugin.
std::string new_model(const std::filesystem::path& name);

}  // namespace ramify::command
