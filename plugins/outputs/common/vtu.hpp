// VTK's XML format for unstructured grids, with the arrays appended as compressed binary data.
#pragma once

#include <string>
#include <vector>

#include "ramify/space/mesh.hpp"

namespace ramify::outputs {

/// Nodes and cells, encoded once for all the files that share them.
struct Geometry {
  explicit Geometry(const Mesh& mesh);

  std::size_t n_nodes = 0;
  std::size_t n_cells = 0;
  std::string nodes;
  std::string connectivity;
  std::string offsets;
  std::string types;
};

struct NamedArray {
  std::string name;
  std::vector<double> values;
};

struct NamedText {
  std::string name;
  std::string text;
};

struct GridData {
  std::vector<NamedArray> at_nodes;
  std::vector<NamedArray> numbers;  // field data
  std::vector<NamedText> texts;     // field data
};

/// The file's content.
std::string vtu_file(const Geometry& geometry, const GridData& data);

}  // namespace ramify::outputs
