#include "common/points.hpp"

#include <cmath>
#include <limits>

#include "ramify/system/system.hpp"

namespace ramify::outputs {
namespace {

constexpr double absent = std::numeric_limits<double>::quiet_NaN();

std::span<const double> array_of(const Point& point, const char* name) {
  const auto entry = point.arrays.find(name);
  return entry == point.arrays.end() ? std::span<const double>() : entry->second;
}

std::size_t n_unknowns(OutputContext& context) {
  return static_cast<std::size_t>(context.system().size());
}

Frames frames_of(OutputContext& context, const Point& point, const char* times,
                 const char* states) {
  const Frames frames{array_of(point, times), array_of(point, states)};
  const bool fits =
      frames.size() > 1 && frames.states.size() == frames.size() * n_unknowns(context);
  return fits ? frames : Frames{};
}

}  // namespace

double number(const Value* value) {
  const bool is_number = value != nullptr && (value->kind() == Value::Kind::real ||
                                              value->kind() == Value::Kind::integer);
  return is_number ? value->real() : absent;
}

double number(const Point& point, std::string_view key) { return number(point.fields.find(key)); }

double number(const Point& point, std::string_view key, std::string_view entry) {
  const Value* value = point.fields.find(key);
  const bool is_record = value != nullptr && value->kind() == Value::Kind::record;
  return is_record ? number(value->record().find(entry)) : absent;
}

std::string text(const Point& point, std::string_view key) {
  const Value* value = point.fields.find(key);
  return value != nullptr && value->kind() == Value::Kind::text ? value->text() : "";
}

std::vector<std::complex<double>> complex_numbers(const Point& point, std::string_view key) {
  std::vector<std::complex<double>> numbers;
  const Value* value = point.fields.find(key);
  if (value != nullptr && value->kind() == Value::Kind::list) {
    for (const Value& item : value->list()) {
      if (item.kind() == Value::Kind::complex || !std::isnan(number(&item))) {
        numbers.push_back(item.complex());
      }
    }
  }
  return numbers;
}

double at_probe(const Point& point, std::size_t species, std::size_t probe) {
  const bool exists = probe < point.probes.size() && species < point.probes[probe].size();
  return exists ? point.probes[probe][species] : absent;
}

double time_of(const Point& point) {
  const double t = number(point, "t");
  return std::isnan(t) ? 0 : t;
}

std::span<const double> unknowns(OutputContext& context, const Point& point, const char* name) {
  const auto values = array_of(point, name);
  return !values.empty() && values.size() == n_unknowns(context) ? values
                                                                 : std::span<const double>();
}

Frames orbit_frames(OutputContext& context, const Point& point) {
  return frames_of(context, point, array::orbit_times, array::orbit_states);
}

Frames movie_frames(OutputContext& context, const Point& point) {
  return frames_of(context, point, array::movie_times, array::movie_states);
}

std::vector<std::size_t> spread_indices(std::size_t n, std::size_t most) {
  std::vector<std::size_t> indices(std::min(n, most));
  for (std::size_t i = 1; i < indices.size(); ++i) {
    indices[i] = i * (n - 1) / (indices.size() - 1);
  }
  return indices;
}

}  // namespace ramify::outputs
