#include "ramify/algebra/cholesky.hpp"

#include "ramify/algebra/cholmod_session.hpp"
#include "ramify/algebra/threads.hpp"
#include "ramify/support/profile.hpp"

// Present if CHOLMOD was built with OpenMP.
extern "C" {
__attribute__((weak)) int omp_get_max_active_levels();
__attribute__((weak)) void omp_set_max_active_levels(int levels);
}

namespace ramify {
namespace {

/// CHOLMOD would start four threads for its copying loops, whatever the machine and the
/// environment.
void factor_without_openmp(cholmod_sparse& matrix, cholmod_factor& factor, cholmod_common& common) {
  const bool has_openmp = omp_set_max_active_levels != nullptr;
  const int levels = has_openmp ? omp_get_max_active_levels() : 0;
  if (has_openmp) {
    omp_set_max_active_levels(0);
  }
  cholmod_l_factorize(&matrix, &factor, &common);
  if (has_openmp) {
    omp_set_max_active_levels(levels);
  }
}

}  // namespace

struct Cholesky::Implementation {
  CholmodSession session;
  LongPattern pattern;
  CholmodSession::Factor factor{nullptr, {nullptr}};
};

Cholesky::Cholesky() : implementation_(std::make_unique<Implementation>()) {
  cholmod_common& common = implementation_->session.common;
  common.final_ll = 1;  // L D L^T would accept indefinite matrices
  common.quick_return_if_not_posdef = 1;
}
Cholesky::Cholesky(Cholesky&& other) noexcept = default;
Cholesky& Cholesky::operator=(Cholesky&& other) noexcept = default;
Cholesky::~Cholesky() = default;

bool Cholesky::factor(const SparseMatrix& matrix) {
  const ProfileScope scope("factorization");
  auto& [session, pattern, factor] = *implementation_;
  SparseMatrix upper = matrix.triangularView<Eigen::Upper>();
  upper.makeCompressed();
  if (upper.nonZeros() < upper.rows() || !upper.coeffs().allFinite()) {
    return false;
  }
  if (LongPattern wanted(pattern_of(upper)); wanted != pattern) {
    pattern = std::move(wanted);
    factor.reset();
  }
  cholmod_sparse view = pattern.symmetric_view(upper.valuePtr());
  if (!factor) {
    factor = session.analyse(view);
  }
  const ParallelScope parallel(session.common.fl);
  factor_without_openmp(view, *factor, session.common);
  session.check();
  return factor->minor == factor->n;
}

void Cholesky::solve(Eigen::Ref<Matrix> columns) const {
  if (columns.size() == 0) {
    return;
  }
  const ProfileScope scope("solve");
  CholmodSession& session = implementation_->session;
  cholmod_dense rhs{};
  rhs.nrow = columns.rows();
  rhs.ncol = columns.cols();
  rhs.d = columns.cols() > 1 ? columns.outerStride() : columns.rows();
  rhs.nzmax = rhs.d * rhs.ncol;
  rhs.x = columns.data();
  rhs.xtype = CHOLMOD_REAL;
  rhs.dtype = CHOLMOD_DOUBLE;
  cholmod_dense* solution =
      cholmod_l_solve(CHOLMOD_A, implementation_->factor.get(), &rhs, &session.common);
  session.check();
  columns = Eigen::Map<Matrix>(static_cast<double*>(solution->x), columns.rows(), columns.cols());
  cholmod_l_free_dense(&solution, &session.common);
}

}  // namespace ramify
