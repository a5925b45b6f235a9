// A field on a mesh as a raster: the whole of a plane domain, or a slice through a solid one.
#pragma once

#include <span>

#include "draw/image.hpp"
#include "ramify/space/mesh.hpp"

namespace ramify::outputs {

struct Plane {
  int normal = 2;  // an axis
  double level = 0;

  int across() const { return normal == 0 ? 1 : 0; }
  int up() const { return normal == 2 ? 1 : 2; }
};

/// Of some planes across each axis, the one on which the field varies most; z = 0 in 2-D.
Plane most_telling_plane(const Mesh& mesh, std::span<const double> values);

/// Interpolates linearly between the nodes.
Raster section(const Mesh& mesh, std::span<const double> values, Plane plane);

/// The edge of a plane mesh.
Path outline_of(const Mesh& mesh);

}  // namespace ramify::outputs
