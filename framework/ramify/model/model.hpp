// A model:  u_s' = sum_r D_sr(p) laplacian(u_r) + f_s(u(t), u(t - tau_1), ..., x, t, p).
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ramify/expression/expression.hpp"
#include "ramify/expression/point_function.hpp"
#include "ramify/plugin/plugin.hpp"

namespace ramify {

struct Symbol {
  std::string name;
  double value = 0;  // a species' guess for the steady state, a parameter's default
  std::string help{};
};

/// D_sr: `coefficient`, a function of the parameters, times the Laplacian of `species`.
struct DiffusionTerm {
  int equation = 0;
  int species = 0;
  Expression coefficient;
};

class Model : public Component {
public:
  static constexpr PluginKind kind = PluginKind::model;

  virtual std::vector<Symbol> species() const = 0;
  virtual std::vector<Symbol> parameters() const = 0;
  /// f, with one output per species. Its batches may hold more parameters than the model's own.
  virtual std::shared_ptr<const PointFunction> reaction() const = 0;
  virtual std::vector<DiffusionTerm> diffusion() const { return {}; }

  /// The whole right-hand sides as written, Laplacians included. Empty for a model that wraps code.
  virtual std::vector<Expression> equations() const { return {}; }
  /// f as expressions. Empty for a model that wraps code.
  virtual std::vector<Expression> reaction_expressions() const { return {}; }
};

}  // namespace ramify
