#include <gtest/gtest.h>

#include <numbers>
#include <random>

#include "ramify/algebra/bordered.hpp"
#include "ramify/algebra/cholesky.hpp"
#include "ramify/algebra/dense.hpp"
#include "ramify/algebra/factorization.hpp"
#include "ramify/algebra/gmres.hpp"
#include "ramify/support/error.hpp"
#include "ramify/support/profile.hpp"

namespace ramify {
namespace {

using std::numbers::pi;

struct Grid {
  int nx, ny, n_species;

  int n_nodes() const { return nx * ny; }
  int size() const { return n_nodes() * n_species; }
};

// Dense by loops, dense by LAPACK, bands of every compiled width and of another, general sparse.
const Grid grids[] = {{1, 1, 2},  {1, 1, 30}, {50, 1, 1}, {40, 1, 2},
                      {30, 1, 3}, {20, 1, 5}, {20, 4, 2}, {14, 13, 2}};

/// Minus the five-point Laplacian with zero flux, plus reaction(s, r) at each node.
template <class Scalar, class Reaction>
SparseOf<Scalar> grid_matrix(const Grid& grid, const Reaction& reaction) {
  std::vector<Eigen::Triplet<Scalar>> entries;
  const auto connect = [&](int i, int j) {
    entries.insert(entries.end(), {{i, i, 1}, {j, j, 1}, {i, j, -1}, {j, i, -1}});
  };
  for (int i = 0; i < grid.size(); ++i) {
    const int node = i % grid.n_nodes();
    if (node % grid.nx > 0) {
      connect(i, i - 1);
    }
    if (node >= grid.nx) {
      connect(i, i - grid.nx);
    }
    for (int r = 0; r < grid.n_species; ++r) {
      entries.emplace_back(i, node + r * grid.n_nodes(), reaction(i / grid.n_nodes(), r));
    }
  }
  SparseOf<Scalar> matrix(grid.size(), grid.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

template <class Scalar>
class Solvers : public testing::Test {
protected:
  Scalar random() {
    const double re = normal_(engine_);
    if constexpr (std::is_same_v<Scalar, double>) {
      return re;
    } else {
      return {re, normal_(engine_)};
    }
  }

  MatrixOf<Scalar> random(Index rows, Index columns) {
    return MatrixOf<Scalar>::NullaryExpr(rows, columns, [&] { return random(); });
  }

  /// Indefinite, so that rows have to be exchanged.
  SparseOf<Scalar> random_matrix(const Grid& grid) {
    return grid_matrix<Scalar>(grid, [&](int s, int r) { return random() - (s == r ? 2.0 : 0.0); });
  }

  /// The larger relative error of a solve and an adjoint solve.
  double bordered_error(BorderedSolver<Scalar>& solver, const SparseOf<Scalar>& a, Index k) {
    const Index n = a.rows();
    const MatrixOf<Scalar> b = random(n, k), c = random(n, k), d = random(k, k);
    solver.set_matrix(a);
    solver.set_borders(b, c, d);
    MatrixOf<Scalar> whole(n + k, n + k);
    whole << MatrixOf<Scalar>(a), b, c.adjoint(), d;
    const VectorOf<Scalar> x = random(n + k, 1);
    const double error = (solver.solve(whole * x) - x).norm();
    whole.adjointInPlace();
    return std::max(error, (solver.solve_adjoint(whole * x) - x).norm()) / x.norm();
  }

private:
  std::mt19937 engine_{7};
  std::normal_distribution<double> normal_;
};

using Scalars = testing::Types<double, Complex>;
TYPED_TEST_SUITE(Solvers, Scalars);

TYPED_TEST(Solvers, FactorizationSolvesAndAgreesWithDenseDeterminant) {
  for (const Grid& grid : grids) {
    SCOPED_TRACE(grid.size());
    Factorization<TypeParam> lu;
    for (int repeat = 0; repeat < 2; ++repeat) {
      const SparseOf<TypeParam> a = this->random_matrix(grid);
      const MatrixOf<TypeParam> x = this->random(grid.size(), 2);
      lu.factor(a);
      MatrixOf<TypeParam> y = a * x;
      lu.solve(y);
      EXPECT_LT((y - x).norm(), 1e-10 * x.norm());
      y = a.adjoint() * x;
      lu.solve_adjoint(y);
      EXPECT_LT((y - x).norm(), 1e-10 * x.norm());
      DenseLu<TypeParam> dense;
      dense.factor(a);
      EXPECT_LT(std::abs(std::exp(lu.log_determinant() - dense.log_determinant()) - 1.0), 1e-10);
    }
  }
}

TYPED_TEST(Solvers, SparseMatrixWithoutADiagonal) {
  const Grid grid{14, 13, 2};
  SparseOf<TypeParam> a = this->random_matrix(grid);
  Factorization<TypeParam> lu;
  // The second needs rows from other fronts, and the others do not.
  for (const double diagonal : {9.0, 0.0, 5.0}) {
    for (Index i = 0; i < a.rows(); ++i) {
      a.coeffRef(i, i) = diagonal;
    }
    lu.factor(a);
    const VectorOf<TypeParam> b = this->random(grid.size(), 1);
    VectorOf<TypeParam> x = b;
    lu.solve(x);
    EXPECT_LT((a * x - b).norm(), 1e-11 * x.norm());
    x = b;
    lu.solve_adjoint(x);
    EXPECT_LT((a.adjoint() * x - b).norm(), 1e-11 * x.norm());
    DenseLu<TypeParam> dense;
    dense.factor(a);
    EXPECT_LT(std::abs(std::exp(lu.log_determinant() - dense.log_determinant()) - 1.0), 1e-8);
  }
}

TYPED_TEST(Solvers, UnitsOfSpeciesAndTimeDoNotMatter) {
  for (const Grid& grid : grids) {
    SCOPED_TRACE(grid.size());
    const SparseOf<TypeParam> a = this->random_matrix(grid);
    const auto unit = [&](Index i) { return i / grid.n_nodes() % 2 == 0 ? 1e9 : 1e-6; };
    SparseOf<TypeParam> scaled = a;
    for (Index j = 0; j < a.cols(); ++j) {
      for (typename SparseOf<TypeParam>::InnerIterator entry(a, j); entry; ++entry) {
        scaled.coeffRef(entry.row(), j) *= 1e-200 * unit(entry.row()) / unit(j);
      }
    }
    const VectorOf<TypeParam> x = this->random(grid.size(), 1);
    VectorOf<TypeParam> y = a * x;
    for (Index i = 0; i < y.size(); ++i) {
      y[i] *= 1e-200 * unit(i);
    }
    Factorization<TypeParam> lu;
    lu.factor(scaled);
    lu.solve(y);
    for (Index i = 0; i < y.size(); ++i) {
      ASSERT_LT(std::abs(y[i] / unit(i) - x[i]), 1e-9);
    }
    const Complex scaled_determinant = lu.log_determinant();
    lu.factor(a);
    EXPECT_NEAR((scaled_determinant - lu.log_determinant()).real(), grid.size() * std::log(1e-200),
                1e-8);
  }
}

TYPED_TEST(Solvers, SingularMatrixGivesItsNullVector) {
  for (const Grid& grid : grids) {
    const auto a =
        grid_matrix<TypeParam>(grid, [](int s, int r) { return s == r ? 1.0 * s : 0.0; });
    Factorization<TypeParam> lu;
    lu.factor(a);
    VectorOf<TypeParam> x = VectorOf<TypeParam>::Ones(grid.size());
    lu.solve(x);
    EXPECT_LT((a * x).norm(), 1e-13 * x.norm()) << grid.size();
  }
}

TYPED_TEST(Solvers, BordersMendASingularBlock) {
  for (const Grid& grid : grids) {
    for (int corank = 0; corank <= std::min(2, grid.n_species); ++corank) {
      for (const double distance : {0.0, 1e-15, 1e-12, 1e-7}) {
        const auto a = grid_matrix<TypeParam>(
            grid, [&](int s, int r) { return s != r ? 0.0 : (s < corank ? distance : 0.7); });
        BorderedSolver<TypeParam> solver;
        for (int k = corank; k <= 3; k += grid.size() > 200 ? 2 : 1) {
          EXPECT_LT(this->bordered_error(solver, a, k), 1e-10)
              << grid.size() << " unknowns, corank " << corank << " at " << distance << ", k " << k;
        }
      }
    }
  }
}

TYPED_TEST(Solvers, GmresEndsWithinTheDimension) {
  const MatrixOf<TypeParam> a = this->random(12, 12);
  const VectorOf<TypeParam> x = this->random(12, 1);
  const auto apply = [&](const VectorOf<TypeParam>& v) -> VectorOf<TypeParam> { return a * v; };
  const auto result = gmres<TypeParam>(apply, apply(x), 1e-12, 50);
  EXPECT_EQ(result.iterations, 12);
  EXPECT_LT((result.solution - x).norm(), 1e-10);
  const auto early = gmres<TypeParam>(apply, apply(x), 1e-12, 5);
  EXPECT_NEAR(early.relative_residual, apply(early.solution - x).norm() / apply(x).norm(), 1e-12);
}

TEST(Factorization, LongDeterminantMatchesTheEigenvalues) {
  const int n = 5000;
  const Complex shift(-1.3, 0.4);
  Complex exact = 0;
  for (int k = 0; k < n; ++k) {
    exact += std::log(shift + (2 - 2 * std::cos(pi * k / n)));
  }
  Factorization<Complex> lu;
  lu.factor(grid_matrix<Complex>({n, 1, 1}, [&](int, int) { return shift; }));
  EXPECT_LT(std::abs(std::exp(lu.log_determinant() - exact) - 1.0), 1e-9);
}

TEST(Factorization, RefusesEntriesThatAreNotFinite) {
  Factorization<double> lu;
  EXPECT_THROW(lu.factor(grid_matrix<double>({9, 1, 1}, [](int, int) { return NAN; })),
               ComputationError);
}

TEST(BorderedSolver, RefusesASingularWhole) {
  for (const int n : {3, 100}) {
    BorderedSolver<double> solver;
    solver.set_matrix(grid_matrix<double>({n, 1, 1}, [](int, int) { return 0.0; }));
    solver.set_borders(Matrix::Zero(n, 1), Matrix::Ones(n, 1), Matrix::Ones(1, 1));
    EXPECT_THROW(solver.solve(Vector::Ones(n + 1)), ComputationError);
  }
}

TEST(BorderedSolver, FollowsALargeMatrixThroughAFoldWithFewFactorizations) {
  const Grid grid{70, 70, 2};
  const Index n = grid.size();
  const Matrix border = Matrix::Constant(n, 1, 1e-3);
  const Vector x = Vector::LinSpaced(n + 1, 1, 2);
  BorderedSolver<double> solver;
  start_profile();
  for (int step = -5; step <= 5; ++step) {
    const auto a =
        grid_matrix<double>(grid, [&](int s, int r) { return s != r ? 0 : 1e-4 * step + s; });
    ASSERT_TRUE(factorization_is_dear(a));
    solver.set_matrix(a);
    solver.set_borders(border, border, Matrix::Zero(1, 1));
    Vector rhs(n + 1);
    rhs << a * x.head(n) + x[n] * border.col(0), border.col(0).dot(x.head(n));
    EXPECT_LT((solver.solve(rhs, 1e-11) - x).norm(), 1e-9 * x.norm());
  }
  const auto profile = finish_profile();
  EXPECT_LE(std::ranges::find(profile, "factorization", &ProfileEntry::name)->calls, 2);
}

TEST(Cholesky, TellsDefiniteFromIndefinite) {
  Cholesky cholesky;
  for (const Grid grid : {Grid{5, 1, 1}, Grid{80, 80, 1}}) {
    EXPECT_FALSE(cholesky.factor(grid_matrix<double>(grid, [](int, int) { return -1e-6; })));
    const auto a = grid_matrix<double>(grid, [](int, int) { return 0.5; });
    ASSERT_TRUE(cholesky.factor(a));
    Vector x = Vector::Ones(grid.size());
    cholesky.solve(x);
    EXPECT_LT((x - Vector::Constant(grid.size(), 2)).norm(), 1e-12);
  }
}

TEST(Dense, DecompositionsOfAScaledRotation) {
  Matrix a(2, 2);
  a << 3, -4, 4, 3;
  const ComplexMatrix complex = a.cast<Complex>();
  for (const Eigenpairs& pairs : {eigenpairs(a), eigenpairs(complex)}) {
    for (int k = 0; k < 2; ++k) {
      const ComplexVector v = pairs.vectors.col(k);
      EXPECT_NEAR(v.norm(), 1, 1e-14);
      EXPECT_LT((complex * v - pairs.values[k] * v).norm(), 1e-14);
    }
  }
  EXPECT_LT(std::abs(eigenvalues(a)[0] - Complex(3, 4)), 1e-14);
  EXPECT_NEAR(singular_values(complex)[1], 5, 1e-14);
  a(0, 1) = 4;
  EXPECT_NEAR(symmetric_eigenpairs(a).values[0], -1, 1e-14);
  a(0, 1) = NAN;
  EXPECT_THROW(eigenvalues(a), ComputationError);
}

}  // namespace
}  // namespace ramify
