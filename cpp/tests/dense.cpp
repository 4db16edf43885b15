#include "dense.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <random>

namespace hymik::tests {
namespace {

double logdet_of(const Eigen::LLT<Matrix>& factor) {
  require(factor.info() == Eigen::Success, "the reference is not positive definite");
  double sum = 0;
  for (int i = 0; i < factor.rows(); ++i) sum += 2 * std::log(factor.matrixLLT()(i, i));
  return sum;
}

}  // namespace

Matrix random_matrix(int rows, int columns, unsigned seed, double density) {
  std::mt19937 generator(seed);
  const auto uniform = [&] { return (generator() + 0.5) / 4294967296.0; };
  Matrix matrix(rows, columns);
  for (Offset i = 0; i < matrix.size(); ++i)
    matrix(i) = uniform() < density ? 2 * uniform() - 1 : 0;
  return matrix;
}

Matrix random_laplacian(int size, unsigned seed, double density) {
  const Matrix weights = random_matrix(size, size, seed, density);
  Matrix laplacian = Matrix::Zero(size, size);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) {
      const double weight = std::abs(weights(i, j)) + (j == i - 1);
      laplacian(i, j) = laplacian(j, i) = -weight;
      laplacian(i, i) += weight;
      laplacian(j, j) += weight;
    }
  }
  return laplacian;
}

SparseMatrix to_sparse(const Matrix& matrix) { return matrix.sparseView(); }
Matrix to_dense(const SparseMatrix& matrix) { return matrix; }
Matrix identity(int size) { return Matrix::Identity(size, size); }
Matrix diagonal(const Vector& values) { return values.asDiagonal(); }
Matrix transposed(const Matrix& matrix) { return matrix.transpose(); }
Matrix product(const Matrix& left, const Matrix& right) { return left * right; }

Vector random_vector(int size, unsigned seed, double shift) {
  Vector values = random_matrix(size, 1, seed);
  for (double& value : values) value += shift;
  return values;
}

Matrix variances_of(const Matrix& map, const Matrix& covariance) {
  return product(map, covariance).cwiseProduct(map).rowwise().sum();
}

// P = I - C'(CC')⁻¹C projects on the null space. PQP + I - P is N'QN there, and I elsewhere.
Reference::Reference(const Matrix& precision, const Matrix& constraints) {
  const Matrix unit = identity(static_cast<int>(precision.rows()));
  Matrix projector = unit;
  if (constraints.rows() > 0) {
    const Eigen::LLT<Matrix> gram(product(constraints, transposed(constraints)));
    projector -= product(transposed(constraints), gram.solve(constraints));
  }
  const Matrix completed = product(projector, product(precision, projector)) + unit - projector;
  const Eigen::LLT<Matrix> factor(completed);
  logdet = logdet_of(factor);
  covariance = factor.solve(projector);
}

}  // namespace hymik::tests
