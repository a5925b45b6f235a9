// Finds the cell of a simplex mesh that holds a place. Free of Eigen.
#pragma once

#include <optional>
#include <vector>

#include "ramify/space/simplex.hpp"

namespace ramify {

struct Location {
  int cell = 0;
  Barycentric at{};
};

class MeshLocator {
public:
  /// The mesh outlives this.
  explicit MeshLocator(const Mesh& mesh);

  /// A place outside by less than a tenth of a cell is moved inside, since a mesh only approximates
  /// a curved boundary.
  std::optional<Location> find(const Position& place) const;

private:
  std::array<int, 3> bucket_of(const Position& place) const;
  std::size_t index_of(const std::array<int, 3>& bucket) const;
  void add(int cell);
  std::optional<Barycentric> invert(int cell, const Position& place) const;

  const Mesh* mesh_;
  Position low_{};
  double width_ = 1;  // of a bucket
  std::array<int, 3> n_buckets_{1, 1, 1};
  std::vector<std::vector<int>> buckets_;  // the cells near each
};

}  // namespace ramify
