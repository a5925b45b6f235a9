// The species' values at chosen places, for results and pictures. Free of Eigen.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "ramify/expression/expression.hpp"
#include "ramify/space/mesh.hpp"

namespace ramify {

class System;

/// Indexed by species, then by place.
using Samples = std::vector<std::vector<double>>;

/// Places follow a box whose size depends on the parameters. The system must outlive the sampler.
class Sampler {
public:
  /// At the problem's probes, or the default one; a well-mixed system has one.
  static Sampler at_probes(const System& system);
  /// At the nodes of drawing_mesh().
  static Sampler on_mesh(const System& system);
  /// At `n` evenly spaced places along the problem's cut; on an interval without one, along all of
  /// it. Places in a hole of the domain give NaN.
  static Sampler along_cut(const System& system, int n);

  std::vector<Position> positions(const Parameters& p) const;
  /// Of a state, with its fixed boundary values.
  Samples state(std::span<const double> u, const Parameters& p, double time = 0) const;
  /// Of an eigenvector or another increment, which vanishes where values are fixed.
  Samples increment(std::span<const double> v, const Parameters& p) const;

private:
  struct Implementation;
  std::shared_ptr<Implementation> implementation_;
};

/// A mesh fine enough to show every field of the system; one vertex if it is well mixed. On an
/// interval its nodes run from left to right.
Mesh drawing_mesh(const System& system, const Parameters& p);

}  // namespace ramify
