// Users' text inside XML and HTML.
#pragma once

#include <string>
#include <string_view>

namespace ramify::outputs {

/// Bytes that are not UTF-8, and characters that XML forbids, become U+FFFD.
std::string printable(std::string_view text);

/// Safe between tags and inside quoted attributes.
std::string escaped(std::string_view text);

}  // namespace ramify::outputs
