#include "extremes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ramify::simulation {
namespace {

const std::array<const char*, 3> value_names{"extremes.first", "extremes.second", "extremes.third"};

}  // namespace

void Extremes::include(const std::vector<double>& values) {
  lows_.resize(values.size(), INFINITY);
  highs_.resize(values.size(), -INFINITY);
  for (std::size_t i = 0; i < values.size(); ++i) {
    lows_[i] = std::min(lows_[i], values[i]);
    highs_[i] = std::max(highs_[i], values[i]);
  }
}

void Extremes::visit(double time) {
  if (times_.size() == 3) {
    times_.erase(times_.begin());
  }
  times_.push_back(time);
  std::ranges::rotate(values_, values_.begin() + 1);
  values_.back() = functions_(time);
  include(values_.back());
  for (std::size_t i = 0; times_.size() == 3 && i < lows_.size(); ++i) {
    refine(i, 1);
    refine(i, -1);
  }
}

/// Successive parabolas, if the middle value is a maximum of sign * function that could be a
/// record.
void Extremes::refine(std::size_t function, double sign) {
  std::array<double, 3> t{times_[0], times_[1], times_[2]};
  std::array<double, 3> f{sign * values_[0][function], sign * values_[1][function],
                          sign * values_[2][function]};
  const double record = sign > 0 ? highs_[function] : -lows_[function];
  const double rise = 2 * f[1] - f[0] - f[2];
  if (f[1] < f[0] || f[1] < f[2] || rise <= 1e-12 * std::abs(f[1]) || f[1] + 10 * rise < record) {
    return;
  }
  for (int k = 0; k < 6; ++k) {
    const double left = (t[1] - t[0]) * (f[1] - f[2]);
    const double right = (t[2] - t[1]) * (f[1] - f[0]);
    const double time =
        t[1] + 0.5 * ((t[2] - t[1]) * right - (t[1] - t[0]) * left) / (left + right);
    if (!(time > t[0] && time < t[2]) || time == t[1]) {
      return;
    }
    const std::vector<double> values = functions_(time);
    include(values);
    const double value = sign * values[function];
    const std::size_t side = time < t[1] ? 0 : 2;
    if (value > f[1]) {
      t[2 - side] = std::exchange(t[1], time);
      f[2 - side] = std::exchange(f[1], value);
    } else {
      t[side] = time;
      f[side] = value;
    }
  }
}

void Extremes::save(Arrays& arrays) const {
  arrays["extremes.lows"] = lows_;
  arrays["extremes.highs"] = highs_;
  arrays["extremes.times"] = times_;
  for (std::size_t k = 0; k < values_.size(); ++k) {
    arrays[value_names[k]] = values_[k];
  }
}

void Extremes::restore(const Arrays& arrays) {
  lows_ = arrays.at("extremes.lows");
  highs_ = arrays.at("extremes.highs");
  times_ = arrays.at("extremes.times");
  for (std::size_t k = 0; k < values_.size(); ++k) {
    values_[k] = arrays.at(value_names[k]);
  }
}

}  // namespace ramify::simulation
