// A term  sum_q w_q phi_i(x_q) f(u(x_q, t), u(x_q, t - tau_1), ..., x_q, t, p):  the reactions over
// the domain, or the derivative conditions over a side.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "ramify/space/sparse.hpp"
#include "ramify/system/fields.hpp"

namespace ramify {

class Integral {
public:
  /// A derivative of f that is not identically zero.
  struct Entry {
    int equation = 0;
    int species = 0;
    int lag = 0;
  };
  struct Range {
    double least = 0;
    double most = 0;
  };

  /// Output i of `function` belongs to equations[i]. `delays` has zero and all its delays.
  Integral(const Layout& layout, std::shared_ptr<const Quadrature> quadrature,
           std::shared_ptr<const PointFunction> function, std::vector<int> equations,
           std::span<const Expression> delays);

  /// Of each argument of the function.
  const std::vector<int>& fields() const { return fields_; }
  const std::vector<Entry>& entries() const { return entries_; }

  /// Adds the places that it fills in each A_k.
  void add_pattern(std::vector<Entries>& patterns) const;
  /// Once, when the patterns are complete.
  void find_places(const std::vector<SparseMatrix>& patterns);

  /// Adds each Taylor coefficient of the term to `sums`, whose fields are the equations.
  void add_values(std::span<const Fields> series, std::span<FieldTable> sums) const;
  /// Adds its part of each A_k; or, given two coefficients, the derivative of that along the
  /// second. `ranges`, if given, receives the extremes of each entry over the points.
  void add_jacobian(std::span<const Fields> series, std::span<const JacobianTarget> targets,
                    std::vector<Range>* ranges = nullptr) const;
  bool is_smooth(const Fields& fields) const;

private:
  /// Some cells at every instant: as much as stays in the cache.
  struct Block {
    Index first = 0;
    Index n_cells = 0;
    Index n_columns = 0;
  };
  struct Scratch {
    std::vector<double> arguments, coordinates, results;
    std::vector<const double*> argument_columns;
    std::vector<double*> result_columns;
  };

  void find_overlaps();
  template <class Visit>
  void for_each_block(Index n_columns, Visit visit) const;
  /// Fills batches_ and columns_.
  void prepare(std::span<const Fields> series, const Block& block, std::size_t n_results) const;
  void interpolate(const FieldTable& table, int field, const Block& block, double* out) const;
  void weigh(const Block& block, double* values) const;
  void integrate(const Block& block, double* values, FieldTable& sums, int equation) const;
  void integrate_entry(const Block& block, double* values, const std::vector<int>& places,
                       const JacobianTarget& target) const;
  void widen(Range& range, const Block& block, const double* values,
             const std::vector<int>& places) const;

  const Layout* layout_;
  std::shared_ptr<const Quadrature> quadrature_;
  std::shared_ptr<const PointFunction> function_;
  std::vector<int> equations_;
  std::vector<int> fields_;
  std::vector<Entry> entries_;
  bool needs_coordinates_;
  /// Point i sees function i alone, with the value 1.
  bool is_collocated_ = false;

  Matrix transposed_values_;
  Matrix products_;               // pairs of a cell's functions by its points; empty if too large
  SparseMatrix overlaps_;         // the functions that share a cell
  std::vector<int> cell_places_;  // in overlaps_, of each pair of each cell
  std::vector<std::vector<int>> places_;  // by entry: in A_k, of each overlap; or -1

  mutable std::vector<Scratch> scratch_;  // by order
  mutable std::vector<Batch> batches_;
  mutable std::vector<Columns> columns_;
  mutable std::vector<double> local_, scaled_;
};

}  // namespace ramify
