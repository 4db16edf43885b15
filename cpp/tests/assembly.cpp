#include "check.hpp"
#include "dense.hpp"
#include "hymik/joint.hpp"
#include "hymik/kronecker.hpp"

namespace hymik::tests {
namespace {

void kronecker_product() {
  const Matrix left = random_matrix(4, 3, 1, 0.6), right = random_matrix(5, 7, 2, 0.4);
  Matrix expected(20, 21);
  for (int i = 0; i < 20; ++i) {
    for (int j = 0; j < 21; ++j) expected(i, j) = left(i / 5, j / 7) * right(i % 5, j % 7);
  }
  check_close(to_dense(kronecker(to_sparse(left), to_sparse(right))), expected, "product");
  check_close(to_dense(kronecker(to_sparse(left), SparseMatrix(0, 2))), Matrix(0, 6), "no rows");
  const SparseMatrix wide(1, 1 << 16);
  check_throws<std::invalid_argument>([&] { kronecker(wide, wide); }, "2^32 columns");
}

void joint() {
  const int n = 12;
  const double kappa = 50;
  Matrix rows = Matrix::Zero(3, n);
  for (int i = 0; i < n; ++i) rows(i % 3, i) = 0.5;
  const Matrix z = identity(n) - product(transposed(rows), rows), q = random_laplacian(n, 3, 0.2);
  check_close(to_dense(projector(to_sparse(rows))), z, "projector");
  check_close(to_dense(projector(SparseMatrix(0, n))), identity(n), "projector of no rows");

  // The exponent is κ|δ - Zδ*|² + δ*'Qδ*.
  Matrix difference(n, 2 * n), second = Matrix::Zero(n, 2 * n);
  for (int i = 0; i < n; ++i) {
    second(i, n + i) = 1;
    for (int j = 0; j < 2 * n; ++j) difference(i, j) = j < n ? i == j : -z(i, j - n);
  }
  const Matrix expected = kappa * product(transposed(difference), difference) +
                          product(transposed(second), product(q, second));
  check_close(to_dense(joint_precision(to_sparse(z), to_sparse(q), kappa)), expected, "Q_J");
  check_throws<std::invalid_argument>(
      [&] { joint_precision(to_sparse(z), to_sparse(identity(3)), kappa); }, "unequal orders");
}

const Suite suite{{"kronecker matches its definition", kronecker_product},
                  {"the joint precision matches its exponent", joint}};

}  // namespace
}  // namespace hymik::tests
