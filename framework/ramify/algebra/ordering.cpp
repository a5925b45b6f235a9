#include "ramify/algebra/ordering.hpp"

#include <algorithm>
#include <numeric>

#include "ramify/algebra/cholmod_session.hpp"

namespace ramify {
namespace {

/// Appends the component of `root` in breadth-first order, neighbours by rising degree.
void append_component(const Graph& graph, int root, std::vector<char>& is_placed,
                      std::vector<int>& order) {
  std::size_t next = order.size();
  order.push_back(root);
  is_placed[root] = 1;
  for (; next < order.size(); ++next) {
    const auto first = static_cast<std::ptrdiff_t>(order.size());
    for (const int neighbour : graph.neighbours(order[next])) {
      if (is_placed[neighbour] == 0) {
        is_placed[neighbour] = 1;
        order.push_back(neighbour);
      }
    }
    std::sort(order.begin() + first, order.end(), [&](int a, int b) {
      return std::pair(graph.degree(a), a) < std::pair(graph.degree(b), b);
    });
  }
}

FillOrder order_by(int method, const Graph& graph) {
  CholmodSession session;
  session.common.nmethods = 1;
  session.common.method[0].ordering = method;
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

}  // namespace

Graph graph_of(const Pattern& pattern) {
  const int n = pattern.size();
  std::vector<int> row_starts(n + 1, 0);
  for (const int row : pattern.rows) {
    ++row_starts[row + 1];
  }
  std::partial_sum(row_starts.begin(), row_starts.end(), row_starts.begin());
  std::vector<int> columns(pattern.rows.size());
  std::vector<int> ends = row_starts;
  for (int j = 0; j < n; ++j) {
    for (int k = pattern.starts[j]; k < pattern.starts[j + 1]; ++k) {
      columns[ends[pattern.rows[k]]++] = j;
    }
  }
  Graph graph{{0}, {}};
  graph.adjacent.reserve(pattern.rows.size());
  for (int j = 0; j < n; ++j) {
    std::set_union(pattern.rows.begin() + pattern.starts[j],
                   pattern.rows.begin() + pattern.starts[j + 1], columns.begin() + row_starts[j],
                   columns.begin() + row_starts[j + 1], std::back_inserter(graph.adjacent));
    graph.adjacent.erase(
        std::remove(graph.adjacent.begin() + graph.starts.back(), graph.adjacent.end(), j),
        graph.adjacent.end());
    graph.starts.push_back(static_cast<int>(graph.adjacent.size()));
  }
  return graph;
}

std::vector<int> band_order(const Graph& graph) {
  std::vector<int> order;
  order.reserve(graph.size());
  std::vector<char> is_placed(graph.size(), 0);
  for (int seed = 0; seed < graph.size(); ++seed) {
    if (is_placed[seed] != 0) {
      continue;
    }
    // A first search ends at a far end of the component, which is where the second one starts.
    const std::size_t first = order.size();
    append_component(graph, seed, is_placed, order);
    const int far_end = order.back();
    for (; order.size() > first; order.pop_back()) {
      is_placed[order.back()] = 0;
    }
    append_component(graph, far_end, is_placed, order);
  }
  return order;
}

FillOrder fill_reducing_order(const Graph& graph) {
  FillOrder best = order_by(CHOLMOD_AMD, graph);
  // METIS takes as long as this many flops for each edge.
  constexpr double dissection_cost = 5000;
  if (best.cholesky_flops > dissection_cost * static_cast<double>(graph.adjacent.size())) {
    FillOrder dissected = order_by(CHOLMOD_METIS, graph);
    if (dissected.cholesky_flops < best.cholesky_flops) {
      best = std::move(dissected);
    }
  }
  return best;
}

}  // namespace ramify
