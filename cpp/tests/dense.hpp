// Seeded matrices, and the dense reference. Eigen's products and decompositions are slow to
// compile, so only dense.cpp uses them.
#pragma once

#include "hymik/types.hpp"

namespace hymik::tests {

// Entries in (-1, 1), of which about the share `density` are not zero.
Matrix random_matrix(int rows, int columns, unsigned seed, double density = 1);
Vector random_vector(int size, unsigned seed, double shift = 0);
// The Laplacian of a connected graph with random weights: singular along the constant alone.
Matrix random_laplacian(int size, unsigned seed, double density);

SparseMatrix to_sparse(const Matrix& matrix);
Matrix to_dense(const SparseMatrix& matrix);
Matrix identity(int size);
Matrix diagonal(const Vector& values);
Matrix transposed(const Matrix& matrix);
Matrix product(const Matrix& left, const Matrix& right);
// diag(MΣM')
Matrix variances_of(const Matrix& map, const Matrix& covariance);

// With N an orthonormal basis of the null space of the constraints: N(N'QN)⁻¹N' and log|N'QN|.
struct Reference {
  Reference(const Matrix& precision, const Matrix& constraints);
  Matrix covariance;
  double logdet;
};

}  // namespace hymik::tests
