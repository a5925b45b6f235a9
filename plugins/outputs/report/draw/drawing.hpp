// Lays a figure out and draws it.
#pragma once

#include <string>

#include "draw/figure.hpp"

namespace ramify::outputs {

/// An <svg> element that stands alone as a file too.
std::string draw(const Figure& figure);

}  // namespace ramify::outputs
