#include "diagnosis.hpp"

#include <algorithm>
#include <numeric>
#include <string>

#include "ramify/solve/root_crossings.hpp"

namespace ramify {
namespace {

std::vector<double> flattened(const ComplexMatrix& matrix) {
  const auto* parts = reinterpret_cast<const double*>(matrix.data());
  return {parts, parts + 2 * matrix.size()};
}

ComplexMatrix unflattened(const std::vector<double>& parts, Index n_columns) {
  return Eigen::Map<const ComplexMatrix>(reinterpret_cast<const Complex*>(parts.data()),
                                         std::ssize(parts) / 2 / n_columns, n_columns);
}

constexpr std::string_view others_prefix = "curve.others.";

}  // namespace

void Diagnosis::save(Arrays& arrays) const {
  arrays["curve.scales"] = to_array(frame.scales);
  arrays["curve.frame"] = {frame.omega, frame.extra_scale, static_cast<double>(frame.transversal),
                           static_cast<double>(vectors.right.cols())};
  arrays["curve.right"] = flattened(vectors.right);
  arrays["curve.left"] = flattened(vectors.left);
  std::vector<double> numbers{tests.frequency_shift, tests.has_cubic ? 1.0 : 0.0};
  for (const Test& test : {tests.quadratic, tests.cubic, tests.pairing}) {
    numbers.insert(numbers.end(), {test.value, 1.0 * test.sign, 1.0 * test.last_sign});
  }
  arrays["curve.tests"] = numbers;
  save_spectrum(spectrum, arrays);
  Arrays of_others;
  save_spectrum(others, of_others);
  for (auto& [key, values] : of_others) {
    arrays[std::string(others_prefix) + key] = std::move(values);
  }
}

Diagnosis Diagnosis::load(const Arrays& arrays) {
  Diagnosis diagnosis;
  const auto& frame = arrays.at("curve.frame");
  diagnosis.frame = {to_vector(arrays.at("curve.scales")), frame.at(0), frame.at(1),
                     static_cast<int>(frame.at(2))};
  const auto multiplicity = static_cast<Index>(frame.at(3));
  diagnosis.vectors.right = unflattened(arrays.at("curve.right"), multiplicity);
  diagnosis.vectors.left = unflattened(arrays.at("curve.left"), multiplicity);
  const auto& numbers = arrays.at("curve.tests");
  const auto test_at = [&](std::size_t i) {
    return Test{numbers.at(i), static_cast<int>(numbers.at(i + 1)),
                static_cast<int>(numbers.at(i + 2))};
  };
  diagnosis.tests = {test_at(2), test_at(5), test_at(8), numbers.at(0), numbers.at(1) != 0};
  diagnosis.spectrum = load_spectrum(arrays);
  Arrays of_others;
  for (const auto& [key, values] : arrays) {
    if (key.starts_with(others_prefix)) {
      of_others[key.substr(others_prefix.size())] = values;
    }
  }
  diagnosis.others = load_spectrum(of_others);
  return diagnosis;
}

Spectrum set_aside(Spectrum& spectrum, Complex value, int count) {
  std::vector<Root>& roots = spectrum.roots;
  std::vector<std::size_t> order(roots.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](auto i) { return std::abs(roots[i].value - value); });
  std::vector<bool> is_taken(roots.size(), false);
  for (std::size_t k = 0; k < order.size() && count > 0; ++k) {
    Root& root = roots[order[k]];
    root.value.real(0);
    is_taken[order[k]] = true;
    count -= root.count();
  }
  Spectrum rest = spectrum;
  for (Index i = std::ssize(roots) - 1; i >= 0; --i) {
    if (is_taken[i]) {
      rest.roots.erase(rest.roots.begin() + i);
    }
  }
  return rest;
}

}  // namespace ramify
