// Help with misspelt names.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace ramify {

/// ASCII letters in lower case; other bytes as they are.
std::string lower_case(std::string_view text);

/// The valid name that `name` was probably meant to be, or "" if none is close.
std::string nearest_name(std::string_view name, std::span<const std::string> valid);

/// A sentence for an error message: "Did you mean 'x'?" or else "Valid names: a, b, c."
std::string spelling_advice(std::string_view name, std::span<const std::string> valid);

}  // namespace ramify
