// Keys of a study: their letter case, and setting one from outside the file.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "ramify/study/input/mistakes.hpp"

namespace ramify::input {

/// Puts the product's own keys in lower case, joins tables that then have one name, and makes
/// lists of `step` and `output`. Users' names keep their case.
void normalize_keys(Node& root, Mistakes& mistakes);

/// The path of a dotted key, with keywords in lower case. A bare name is a parameter.
std::vector<std::string> key_path(std::string_view key);

/// Replaces or adds the value. A step or an output is chosen by its name or its number, as in
/// step.branch.min_points. Throws InputError.
void assign(Node& root, const std::vector<std::string>& path, Node value,
            const std::string& origin);

/// The same, but only if the key is missing.
void assign_if_missing(Node& root, const std::vector<std::string>& path, const Node& value,
                       const std::string& origin);

/// Applies NAME=VALUE. An empty VALUE removes the key.
void apply_override(Node& root, const std::string& assignment, Mistakes& mistakes);

}  // namespace ramify::input
