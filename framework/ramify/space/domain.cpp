#include "ramify/space/domain.hpp"

namespace ramify {

int Domain::dimension() const { return mesh ? mesh->dimension : static_cast<int>(extents.size()); }

std::vector<std::string> Domain::side_names() const {
  std::vector<std::string> names;
  if (mesh) {
    for (const Side& side : mesh->sides) {
      names.push_back(side.name);
    }
    return names;
  }
  names = {"left", "right", "bottom", "top", "back", "front"};
  names.resize(2 * extents.size());
  return names;
}

}  // namespace ramify
