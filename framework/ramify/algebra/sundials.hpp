// SUNDIALS' objects as values, and a linear solver for it that calls our own. Whoever includes this
// links the SUNDIALS libraries that they use.
#pragma once

#include <nvector/nvector_serial.h>
#include <sundials/sundials_linearsolver.h>

#include <exception>
#include <functional>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include "ramify/algebra/types.hpp"
#include "ramify/support/error.hpp"

namespace ramify::sundials {

template <class Handle>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, void (*)(Handle)>;

template <class Handle>
Owned<Handle> own(Handle handle, std::type_identity_t<void (*)(Handle)> destroy) {
  if (handle == nullptr) {
    throw std::bad_alloc();
  }
  return {handle, destroy};
}

inline Owned<SUNContext> make_context() {
  SUNContext context = nullptr;
  SUNContext_Create(nullptr, &context);
  return own(context, [](SUNContext handle) { SUNContext_Free(&handle); });
}

inline Owned<N_Vector> make_vector(Index size, SUNContext context) {
  return own(N_VNew_Serial(static_cast<sunindextype>(size), context), N_VDestroy);
}

inline Eigen::Map<Vector> view(N_Vector vector) { return {NV_DATA_S(vector), NV_LENGTH_S(vector)}; }

/// Keeps exceptions from crossing C frames. A ComputationError becomes a recoverable failure; any
/// other ends the call into SUNDIALS, after which rethrow() throws it.
class CallbackGuard {
public:
  /// `body` returns whether it succeeded.
  template <class Body>
  int run(const Body& body) noexcept {
    try {
      return body() ? 0 : 1;
    } catch (const ComputationError&) {
      return 1;
    } catch (...) {
      pending_ = std::current_exception();
      return -1;
    }
  }

  void rethrow() {
    if (pending_) {
      std::rethrow_exception(std::exchange(pending_, nullptr));
    }
  }

private:
  std::exception_ptr pending_;
};

/// A direct solver whose matrix lives elsewhere: the Jacobian callback factors it, and `solve`
/// overwrites a right-hand side with the solution and returns SUNDIALS' status.
class ExternalSolver {
public:
  using Solve = std::function<int(Eigen::Map<Vector>)>;

  ExternalSolver(SUNContext context, Solve solve)
      : solve_(std::move(solve)),
        matrix_(own(SUNMatNewEmpty(context), SUNMatFreeEmpty)),
        solver_(own(SUNLinSolNewEmpty(context), SUNLinSolFreeEmpty)) {
    matrix_->ops->getid = [](SUNMatrix) { return SUNMATRIX_CUSTOM; };
    matrix_->ops->zero = [](SUNMatrix) { return 0; };
    solver_->content = &solve_;
    solver_->ops->gettype = [](SUNLinearSolver) { return SUNLINEARSOLVER_DIRECT; };
    solver_->ops->solve = [](SUNLinearSolver self, SUNMatrix, N_Vector x, N_Vector b, double) {
      view(x) = view(b);
      const int status = (*static_cast<Solve*>(self->content))(view(x));
      return status > 0 ? SUNLS_PACKAGE_FAIL_REC : (status < 0 ? SUNLS_PACKAGE_FAIL_UNREC : 0);
    };
  }
  ExternalSolver(const ExternalSolver&) = delete;
  ExternalSolver& operator=(const ExternalSolver&) = delete;

  SUNLinearSolver solver() const { return solver_.get(); }
  SUNMatrix matrix() const { return matrix_.get(); }

private:
  Solve solve_;
  Owned<SUNMatrix> matrix_;
  Owned<SUNLinearSolver> solver_;
};

}  // namespace ramify::sundials
