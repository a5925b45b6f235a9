// The linear terms  sum_r D_sr(p) laplacian(u_r),  but for what derivative conditions add.
#pragma once

#include <span>
#include <vector>

#include "ramify/space/sparse.hpp"
#include "ramify/system/fields.hpp"

namespace ramify {

class Transport {
public:
  Transport(const Layout& layout, const Problem& problem);

  /// The matrix D.
  Matrix diffusion(const Parameters& p) const;
  /// The species whose Laplacians occur.
  std::vector<int> species() const;

  /// Adds the places that it fills in A_0.
  void add_pattern(Entries& pattern) const;
  /// Once, when the pattern is complete.
  void find_places(const SparseMatrix& pattern);

  /// For the calls below.
  void set_parameters(const ParameterSeries& p) const;
  /// Adds the operator's Taylor coefficient of this order, applied to one instant of `table`.
  void add_values(int order, const FieldTable& table, Index column, double* rates) const;
  /// That Taylor coefficient, as the stored entries of A_0.
  const Vector& jacobian(int order) const;

private:
  /// A constant matrix, with the pattern of its coupling, and the index of its factor.
  struct Part {
    int factor = 0;
    Vector values;
  };
  /// The sum of the parts, and the factors that gave it.
  struct Sum {
    std::vector<double> factors;
    Vector values;
    bool is_zero = true;
  };
  /// Rows each of which is the one before, moved on by one function: most of a regular grid's.
  struct Run {
    int first = 0;
    int n_rows = 0;
  };
  /// What one species' Laplacian adds to one equation.
  struct Coupling {
    DiffusionTerm term;
    SparseMatrix pattern;  // the species' functions by the equation's unknowns
    std::vector<Part> parts;
    std::vector<Run> runs;
    std::vector<int> places;        // in A_0, or -1
    mutable std::vector<Sum> sums;  // by order
  };

  Coupling coupling_of(const DiffusionTerm& term, const Problem& problem);
  Entries entries_of(const DiffusionTerm& term, const SparseMatrix& matrix) const;

  void find_runs(Coupling& coupling) const;

  const Layout* layout_;
  ParameterFunctions factors_;
  std::vector<Coupling> couplings_;
  Index n_entries_ = 0;                    // of A_0
  mutable std::vector<Vector> jacobians_;  // by order; empty until needed
};

}  // namespace ramify
