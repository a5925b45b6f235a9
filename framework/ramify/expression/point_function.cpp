// Derivatives by differences, for functions that wrap existing code.
#include "ramify/expression/point_function.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "ramify/support/error.hpp"

namespace ramify {
namespace {

constexpr int highest_by_differences = 3;
constexpr int reach = 3;  // samples to each side

// Row k, applied to the samples at -3h ... 3h, gives the coefficient of eps^k times h^k.
constexpr std::array<std::array<double, 2 * reach + 1>, highest_by_differences + 1> stencils{{
    {0, 0, 0, 1, 0, 0, 0},
    {-1. / 60, 3. / 20, -3. / 4, 0, 3. / 4, -3. / 20, 1. / 60},
    {1. / 180, -3. / 40, 3. / 4, -49. / 36, 3. / 4, -3. / 40, 1. / 180},
    {1. / 48, -1. / 6, 13. / 48, 0, -13. / 48, 1. / 6, -1. / 48},
}};

// The batch at a finite eps along a series.
class MovingBatch {
public:
  explicit MovingBatch(std::span<const Batch> series)
      : batch_(series[0]), arguments_(batch_.arguments.size()) {
    for (std::size_t i = 0; i < arguments_.size(); ++i) {
      arguments_[i] = add_input(series, batch_.size, [&](const Batch& b) {
        return b.arguments.empty() ? nullptr : b.arguments[i];
      });
    }
    batch_.arguments = arguments_;
    for (std::size_t i = 0; i < batch_.coordinates.size(); ++i) {
      if (batch_.coordinates[i] != nullptr) {
        batch_.coordinates[i] =
            add_input(series, batch_.size, [&](const Batch& b) { return b.coordinates[i]; });
      }
    }
    first_scalar_ = inputs_.size();
    parameters_.resize(batch_.parameters.size());
    for (std::size_t i = 0; i < parameters_.size(); ++i) {
      add_input(series, 1,
                [&](const Batch& b) { return b.parameters.empty() ? nullptr : &b.parameters[i]; });
    }
    batch_.parameters = parameters_;
    add_input(series, 1, [](const Batch& b) { return &b.time; });
  }

  // The eps at which some input has changed by about its own size.
  double natural_step() const { return speed_ > 0 ? 1 / speed_ : 1; }

  const Batch& at(double eps) {
    for (Input& input : inputs_) {
      std::ranges::fill(input.values, 0);
      for (auto term = input.terms.rbegin(); term != input.terms.rend(); ++term) {
        for (std::size_t i = 0; i < input.values.size(); ++i) {
          input.values[i] = input.values[i] * eps + (*term == nullptr ? 0 : (*term)[i]);
        }
      }
    }
    for (std::size_t i = 0; i < parameters_.size(); ++i) {
      parameters_[i] = inputs_[first_scalar_ + i].values[0];
    }
    batch_.time = inputs_.back().values[0];
    return batch_;
  }

private:
  struct Input {
    std::vector<const double*> terms;
    std::vector<double> values;
  };

  const double* add_input(std::span<const Batch> series, std::size_t size,
                          const std::function<const double*(const Batch&)>& select) {
    constexpr double nearly_zero = 1e-14;  // such a value says nothing about the input's scale
    Input input{{}, std::vector<double>(size)};
    double scale = 1;
    for (std::size_t k = 0; k < series.size(); ++k) {
      const double* const term = input.terms.emplace_back(select(series[k]));
      double largest = 0;
      for (std::size_t i = 0; term != nullptr && i < size; ++i) {
        largest = std::max(largest, std::abs(term[i]));
      }
      if (k > 0) {
        speed_ = std::max(speed_, std::pow(largest / scale, 1.0 / static_cast<double>(k)));
      } else if (largest > nearly_zero) {
        scale = largest;
      }
    }
    return inputs_.emplace_back(std::move(input)).values.data();
  }

  Batch batch_;
  std::vector<const double*> arguments_;
  Parameters parameters_;
  std::vector<Input> inputs_;  // arguments and coordinates, then parameters and time
  std::size_t first_scalar_ = 0;
  double speed_ = 0;
};

void take_differences(std::span<const Batch> series, std::size_t n_columns,
                      const std::function<void(const Batch&, Columns)>& function,
                      std::span<const Columns> coefficients) {
  const std::size_t size = series[0].size;
  MovingBatch moving(series);
  // The steps balance each stencil's truncation against rounding.
  const double h = moving.natural_step() * (coefficients.size() > 2 ? 2e-3 : 5e-4);
  std::vector<double> sample(n_columns * size);
  std::vector<double*> columns(n_columns);
  for (std::size_t i = 0; i < n_columns; ++i) {
    columns[i] = sample.data() + i * size;
  }
  for (int j = 0; j <= 2 * reach; ++j) {
    function(moving.at((j - reach) * h), columns);
    for (std::size_t k = 0; k < coefficients.size(); ++k) {
      const double weight = stencils.at(k)[j] / std::pow(h, static_cast<double>(k));
      for (std::size_t i = 0; i < coefficients[k].size(); ++i) {
        for (std::size_t point = 0; point < size; ++point) {
          double& sum = coefficients[k][i][point];
          sum = (j == 0 ? 0 : sum) + (weight == 0 ? 0 : weight * columns[i][point]);
        }
      }
    }
  }
}

}  // namespace

void PointFunction::jacobian_derivative(const Batch& batch, const Batch& direction,
                                        Columns entries) const {
  take_differences(
      std::array{batch, direction}, jacobian_entries().size(),
      [this](const Batch& at, Columns out) { jacobian(at, out); }, std::array{Columns(), entries});
}

void PointFunction::taylor(std::span<const Batch> series, std::span<const Columns> outputs) const {
  if (std::ssize(outputs) - 1 > highest_by_differences) {
    throw ComputationError(
        fmt::format("This needs derivatives of order {}, and a model that wraps code has them only "
                    "to order {}. "
                    "Lower the order, or write the rates as expressions.",
                    outputs.size() - 1, highest_by_differences));
  }
  take_differences(
      series.first(std::min(series.size(), outputs.size())), n_outputs(),
      [this](const Batch& at, Columns out) { evaluate(at, out); }, outputs);
}

int PointFunction::highest_order() const { return highest_by_differences; }

bool PointFunction::is_smooth(const Batch& /*batch*/) const { return true; }

}  // namespace ramify
