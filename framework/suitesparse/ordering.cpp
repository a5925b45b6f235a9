// Orders of elimination and their fronts, by CHOLMOD.
#include "cholmod_session.hpp"
#include "methods.hpp"

namespace ramify {

FillOrder cholmod_order(OrderingMethod method, const Graph& graph) {
  CholmodSession session;
  session.common.nmethods = 1;
  session.common.method[0].ordering =
      method == OrderingMethod::minimum_degree ? CHOLMOD_AMD : CHOLMOD_METIS;
  session.common.supernodal = CHOLMOD_SUPERNODAL;
  // Solves are limited by memory, so small fronts are padded with fewer zeros than by default.
  session.common.zrelax[0] = 0.25;
  session.common.zrelax[1] = 0.05;
  LongPattern pattern({graph.starts, graph.adjacent});
  cholmod_sparse matrix = pattern.symmetric_view(nullptr);
  const auto factor = session.analyse(matrix);
  const auto* order = static_cast<const SuiteSparse_long*>(factor->Perm);
  FillOrder result{{order, order + graph.size()}, session.common.lnz, session.common.fl};
  const auto* firsts = static_cast<const SuiteSparse_long*>(factor->super);
  const auto* starts = static_cast<const SuiteSparse_long*>(factor->pi);
  const auto* rows = static_cast<const SuiteSparse_long*>(factor->s);
  for (std::size_t k = 0; k < factor->nsuper; ++k) {
    const auto n_pivots = static_cast<int>(firsts[k + 1] - firsts[k]);
    result.fronts.add(n_pivots, {rows + starts[k] + n_pivots, rows + starts[k + 1]});
  }
  return result;
}

}  // namespace ramify
