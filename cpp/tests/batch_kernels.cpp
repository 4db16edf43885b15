#include "multigrid/batch_kernels.hpp"

#include "check.hpp"
#include "dense.hpp"

namespace hymik::tests {
namespace {

Rows rows_in(const SparseMatrix& matrix) {
  return {static_cast<int>(matrix.rows()), matrix.outerIndexPtr(), matrix.innerIndexPtr(),
          matrix.valuePtr()};
}

void sparse_products(const BatchKernels& k, int n) {
  const Matrix m = random_matrix(n, n + 2, 1, 0.4);
  const SparseMatrix sparse = to_sparse(m);
  const Matrix x = random_matrix(n + 2, k.width, 2), from = random_matrix(n, k.width, 3);
  Matrix y = from, z = x;
  k.gather(rows_in(sparse), 3, x.data(), y.data(), y.data());
  check_close(y, 3 * product(m, x) + from, "gather");
  k.gather(rows_in(sparse), 3, x.data(), nullptr, y.data());
  check_close(y, 3 * product(m, x), "gather from zero");
  k.scatter(rows_in(sparse), -2, from.data(), z.data());
  check_close(z, x - 2 * product(transposed(m), from), "scatter");
}

void triangular_solve(const BatchKernels& k, int n) {
  Indices order(n);
  for (int j = 0; j < n; ++j) order[j] = (j + 3) % n;
  const Matrix values = random_matrix(n, n, 4, 0.2);
  const Vector inverse_pivots = random_vector(n, 5, 2);
  Matrix below = Matrix::Zero(n, n), upper = Matrix::Zero(n, n);
  for (int j = 0; j < n; ++j) {
    upper(j, order[j]) = 1;
    for (int i = j + 1; i < n; ++i) upper(j, order[i]) = below(j, order[i]) = values(j, i);
  }
  const Matrix b = random_matrix(n, k.width, 6), pivots = diagonal(inverse_pivots.cwiseInverse());
  Matrix x = b;
  k.solve(rows_in(to_sparse(below)), order.data(), inverse_pivots.data(), x.data());
  check_close(product(transposed(upper), product(pivots, product(upper, x))), b, "solve");
}

void dense_sums(const BatchKernels& k, int n) {
  const Matrix u = random_matrix(n, k.width, 7), v = random_matrix(n, k.width, 8);
  const Vector weights = random_vector(n, 9);
  const Vector a = random_vector(k.width, 10), b = random_vector(k.width, 11);
  const double scales[] = {2, -5};
  const double* terms[] = {u.data(), v.data()};
  Matrix y = v;
  k.combine(2, scales, terms, n, u.data(), y.data());
  check_close(y, 3 * u - 5 * v, "combine");
  k.weigh(weights.data(), u.data(), n, v.data(), y.data());
  check_close(y, product(diagonal(weights), u) + v, "weigh");
  y = v;
  k.blend(a.data(), u.data(), b.data(), n, y.data());
  check_close(y, product(u, diagonal(a)) + product(v, diagonal(b)), "blend");
  Vector sums(k.width);
  k.dot(u.data(), v.data(), n, sums.data());
  check_close(sums, product(transposed(u), v).diagonal(), "dot");
}

void batches() {
  for (const BatchKernels& k : {batch_kernels().single, batch_kernels().wide}) {
    for (int n : {1, 8, 21}) {
      sparse_products(k, n);
      triangular_solve(k, n);
      dense_sums(k, n);
    }
  }
}

const Suite suite{{"the multigrid's kernels match dense algebra", batches}};

}  // namespace
}  // namespace hymik::tests
