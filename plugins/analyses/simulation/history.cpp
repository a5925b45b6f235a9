#include "history.hpp"

#include <algorithm>

namespace ramify::simulation {
namespace {

void add_multiple(double factor, const std::vector<double>& values, std::span<double> out) {
#pragma omp simd
  for (std::size_t i = 0; i < out.size(); ++i) {
    out[i] += factor * values[i];
  }
}

/// Differences keep a constant exactly constant.
void add_difference(double factor, const std::vector<double>& a, const std::vector<double>& b,
                    std::span<double> out) {
#pragma omp simd
  for (std::size_t i = 0; i < out.size(); ++i) {
    out[i] += factor * (a[i] - b[i]);
  }
}

}  // namespace

std::array<double, max_order + 1> lagrange_weights(std::span<const double> nodes, double time) {
  std::array<double, max_order + 1> weights{};
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    weights[i] = 1;
    for (std::size_t j = 0; j < nodes.size(); ++j) {
      weights[i] *= i == j ? 1 : (time - nodes[j]) / (nodes[i] - nodes[j]);
    }
  }
  return weights;
}

History::History(const Arrays& arrays) {
  const std::vector<double>& times = arrays.at("history.times");
  const auto part = [&](const char* name, std::size_t k) {
    const std::span all(arrays.at(name));
    const auto own = all.subspan(k * (all.size() / times.size()), all.size() / times.size());
    return std::vector(own.begin(), own.end());
  };
  for (std::size_t k = 0; k < times.size(); ++k) {
    nodes_.push_back({times[k], static_cast<int>(arrays.at("history.orders")[k]),
                      part("history.values", k), part("history.slopes", k)});
  }
}

bool History::is_saved_in(const Arrays& arrays) { return arrays.contains("history.times"); }

void History::save(Arrays& arrays) const {
  std::vector<double>& values = arrays["history.values"];
  std::vector<double>& slopes = arrays["history.slopes"];
  values.reserve(size() * last().value.size());
  for (std::size_t k = 0; k < size(); ++k) {
    const Node& node = nodes_[k];
    arrays["history.times"].push_back(node.time);
    arrays["history.orders"].push_back(node.order);
    values.insert(values.end(), node.value.begin(), node.value.end());
    slopes.insert(slopes.end(), node.slope.begin(), node.slope.end());
  }
}

History::Node& History::propose(double time, int order) {
  if (!has_trial_) {
    nodes_.push_back(std::move(spare_));
    spare_ = {};
    has_trial_ = true;
  }
  nodes_.back().time = time;
  nodes_.back().order = order;
  return nodes_.back();
}

void History::reject() {
  if (has_trial_) {
    nodes_.pop_back();
    has_trial_ = false;
  }
}

void History::forget_before(double time) {
  while (size() > 2 * max_order && nodes_[max_order + 1].time < time) {
    spare_ = std::move(nodes_.front());
    nodes_.pop_front();
  }
}

double History::first_time() const {
  return nodes_.front().order == 0 ? nodes_.front().time : nodes_[max_order].time;
}

std::size_t History::piece_of(double time) const {
  const auto end = std::ranges::lower_bound(nodes_, time, {}, &Node::time);
  return std::min<std::size_t>(end - nodes_.begin(), nodes_.size() - 1);
}

std::array<double, max_order + 1> History::weights(std::size_t piece, double time) const {
  std::array<double, max_order + 1> times{};
  const std::size_t count = nodes_[piece].order + 1;
  for (std::size_t j = 0; j < count; ++j) {
    times[j] = nodes_[piece - j].time;
  }
  return lagrange_weights(std::span(times).first(count), time);
}

void History::evaluate(double time, std::span<double> out) const {
  const std::size_t piece = piece_of(time);
  const Node& end = nodes_[piece];
  std::ranges::copy(end.value, out.begin());
  if (end.order == 0 || time == end.time) {
    return;
  }
  if (!end.slope.empty()) {
    const Node& start = nodes_[piece - 1];
    const double h = end.time - start.time;
    const double s = (time - start.time) / h;
    add_difference((1 - s) * (1 - s) * (1 + 2 * s), start.value, end.value, out);
    add_multiple(h * s * (1 - s) * (1 - s), start.slope, out);
    add_multiple(-h * s * s * (1 - s), end.slope, out);
    return;
  }
  const auto factors = weights(piece, time);
  for (int j = 1; j <= end.order; ++j) {
    add_difference(factors[j], nodes_[piece - j].value, end.value, out);
  }
}

void History::final_slope(std::span<double> out) const {
  const Node& end = last();
  std::ranges::fill(out, 0.0);
  for (int j = 1; j <= end.order; ++j) {
    double factor = 1 / (last(j).time - end.time);
    for (int i = 1; i <= end.order; ++i) {
      factor *= i == j ? 1 : (end.time - last(i).time) / (last(j).time - last(i).time);
    }
    add_difference(factor, last(j).value, end.value, out);
  }
}

double History::trial_weight(double time) const {
  return has_trial_ && time > last().time ? weights(nodes_.size() - 1, time)[0] : 0;
}

}  // namespace ramify::simulation
