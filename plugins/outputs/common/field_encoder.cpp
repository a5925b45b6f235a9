#include "common/field_encoder.hpp"

#include <cmath>

namespace ramify::outputs {
namespace {

void add_samples(const Names& names, const std::string& suffix, Samples samples, GridData& data) {
  for (std::size_t s = 0; s < samples.size(); ++s) {
    data.at_nodes.push_back({names.species[s] + suffix, std::move(samples[s])});
  }
}

}  // namespace

GridData describe_point(const Names& names, const StepResult& step, const Point& point) {
  GridData data;
  for (std::size_t i = 0; i < point.parameters.size(); ++i) {
    data.numbers.push_back({names.parameters[i], {point.parameters[i]}});
  }
  // The prefixes keep these apart from the parameters, whose names hold no dot.
  for (const auto& [key, value] : point.fields.entries()) {
    if (std::isfinite(number(&value))) {
      data.numbers.push_back({"point." + key, {value.real()}});
    }
  }
  std::string varied;
  for (const int parameter : step.varied) {
    varied += (varied.empty() ? "" : " ") + names.parameters[parameter];
  }
  data.texts = {{"step.name", step.name}, {"step.varied", varied}, {"point.type", point.type}};
  return data;
}

void FieldEncoder::prepare(OutputContext& context, const Parameters& parameters) {
  if (!sampler_) {
    sampler_ = Sampler::on_mesh(context.system());
  }
  std::vector<double> extents;
  for (const auto& [low, high] : context.problem().domain.extents) {
    extents.push_back(low.evaluate(parameters));
    extents.push_back(high.evaluate(parameters));
  }
  if (!geometry_ || extents != extents_) {
    geometry_.emplace(drawing_mesh(context.system(), parameters));
    extents_ = extents;
  }
}

void FieldEncoder::add_extremes(const Names& names, const Point& point, const Frames& frames,
                                GridData& data) {
  Samples least = sampler_->state(frames.state(0), point.parameters);
  Samples most = least;
  for (std::size_t frame = 1; frame < frames.size(); ++frame) {
    const Samples samples = sampler_->state(frames.state(frame), point.parameters);
    for (std::size_t s = 0; s < samples.size(); ++s) {
      for (std::size_t node = 0; node < samples[s].size(); ++node) {
        least[s][node] = std::min(least[s][node], samples[s][node]);
        most[s][node] = std::max(most[s][node], samples[s][node]);
      }
    }
  }
  add_samples(names, ".min", std::move(least), data);
  add_samples(names, ".max", std::move(most), data);
}

std::string FieldEncoder::point(OutputContext& context, const StepResult& step,
                                const Point& point) {
  const auto state = unknowns(context, point, array::state);
  if (state.empty()) {
    return {};
  }
  prepare(context, point.parameters);
  const Names& names = context.problem().names;
  GridData data = describe_point(names, step, point);
  add_samples(names, "", sampler_->state(state, point.parameters, time_of(point)), data);
  for (const auto& [name, suffix] : {std::pair(array::eigenvector_re, ".eigenfunction.re"),
                                     std::pair(array::eigenvector_im, ".eigenfunction.im")}) {
    if (const auto part = unknowns(context, point, name); !part.empty()) {
      add_samples(names, suffix, sampler_->increment(part, point.parameters), data);
    }
  }
  if (const Frames frames = orbit_frames(context, point); !frames.empty()) {
    add_extremes(names, point, frames, data);
  }
  return vtu_file(*geometry_, data);
}

std::string FieldEncoder::frame(OutputContext& context, const StepResult& step, const Point& point,
                                const Frames& frames, std::size_t frame) {
  prepare(context, point.parameters);
  const Names& names = context.problem().names;
  GridData data = describe_point(names, step, point);
  add_samples(names, "", sampler_->state(frames.state(frame), point.parameters), data);
  return vtu_file(*geometry_, data);
}

}  // namespace ramify::outputs
