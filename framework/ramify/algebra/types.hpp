// The vector and matrix types of the numerical interfaces.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <complex>
#include <span>
#include <vector>

namespace ramify {

using Index = Eigen::Index;
using Complex = std::complex<double>;

template <class Scalar>
using VectorOf = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
template <class Scalar>
using MatrixOf = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
template <class Scalar>
using SparseOf = Eigen::SparseMatrix<Scalar>;

using Vector = VectorOf<double>;
using Matrix = MatrixOf<double>;
using SparseMatrix = SparseOf<double>;
using ComplexVector = VectorOf<Complex>;
using ComplexMatrix = MatrixOf<Complex>;
using ComplexSparseMatrix = SparseOf<Complex>;

inline std::vector<double> to_array(const Vector& vector) {
  return {vector.data(), vector.data() + vector.size()};
}

inline Vector to_vector(std::span<const double> array) {
  return Eigen::Map<const Vector>(array.data(), static_cast<Index>(array.size()));
}

}  // namespace ramify
