// A point's fields on the drawing mesh, as ParaView receives them in files and in situ.
#pragma once

#include <optional>

#include "common/points.hpp"
#include "common/vtu.hpp"
#include "ramify/system/sampling.hpp"

namespace ramify::outputs {

class FieldEncoder {
public:
  /// Each species, and its critical eigenfunction or its extremes over an orbit where the point has
  /// them. Empty if the point holds no state of the system.
  std::string point(OutputContext& context, const StepResult& step, const Point& point);
  /// One instant of the point's orbit.
  std::string frame(OutputContext& context, const StepResult& step, const Point& point,
                    const Frames& frames, std::size_t frame);

private:
  /// Brings the sampler and the geometry up to date: a box may follow the parameters.
  void prepare(OutputContext& context, const Parameters& parameters);
  void add_extremes(const Names& names, const Point& point, const Frames& frames, GridData& data);

  std::optional<Sampler> sampler_;
  std::optional<Geometry> geometry_;
  std::vector<double> extents_;
};

/// As field data: the parameters, the step, and the point's type and numbers.
GridData describe_point(const Names& names, const StepResult& step, const Point& point);

}  // namespace ramify::outputs
