// A table that names a plugin and holds its options.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "ramify/study/input/reading.hpp"

namespace ramify::input {

/// Options whose numbers may still depend on the parameters.
struct OptionPlan {
  struct Numbers {
    const Option* option;  // of a loaded plugin, which is never unloaded
    std::vector<Expression> values;
  };
  Options fixed;
  std::vector<Numbers> numbers;
  std::map<std::string, std::vector<Expression>> fields;

  /// Throws KeyError.
  Options at(const Parameters& parameters) const;
};

/// Loads the plugin that `name` names, and rewrites the name so that it is found from anywhere.
/// Null after a mistake.
const LoadedPlugin* read_plugin(Reading& reading, Node& name, PluginKind kind);

/// Reads the plugin's options and writes their defaults into the table. Any key that is neither an
/// option nor among `common_keys` is a mistake. Nothing if an option could not be read.
std::optional<OptionPlan> read_options(Reading& reading, Node& table, const LoadedPlugin& plugin,
                                       std::vector<std::string> common_keys);

}  // namespace ramify::input
