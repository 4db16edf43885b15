#include "hymik/gaussian.hpp"

#include <cmath>

#include "check.hpp"
#include "dense.hpp"

namespace hymik::tests {
namespace {

const Execution two_threads{2, {}};

void compare(Gaussian& field, const Matrix& precision, const Matrix& constraints) {
  const int n = static_cast<int>(precision.rows());
  const Reference reference(precision, constraints);
  check_close(field.logdet(), reference.logdet, "log-determinant");
  for (int columns : {0, 1, 3, 130}) {
    const Matrix b = random_matrix(n, columns, 1);
    check_close(field.solve(b, two_threads), product(reference.covariance, b), "solve");
  }
  check_close(field.variances(two_threads), reference.covariance.diagonal(), "variances");
  Matrix on_pattern = reference.covariance;
  for (Offset i = 0; i < precision.size(); ++i) on_pattern(i) *= precision(i) != 0;
  check_close(to_dense(field.selected_inverse(two_threads)), on_pattern, "selected inverse");
  // A draw is linear in the noise, so unit vectors give a root of the covariance.
  const Matrix root = field.sample(identity(field.noise_size()), two_threads);
  check_close(product(root, transposed(root)), reference.covariance, "covariance of draws");
}

void cholesky() {
  for (int n : {1, 2, 7, 13, 40, 121, 270}) {
    for (double density : {0.01, 0.5}) {
      const Matrix precision = random_laplacian(n, n, density) + identity(n);
      Gaussian field(to_sparse(precision), two_threads);
      compare(field, precision, Matrix(0, n));
    }
  }
}

void constraints_and_pins() {
  struct Shape {
    int variables, constraints, pins;
  };
  for (const auto [n, k, p] : {Shape{2, 1, 1}, {9, 8, 1}, {40, 3, 5}, {200, 130, 125}}) {
    const Matrix precision = random_laplacian(n, n, 0.05);
    Matrix constraints = random_matrix(k, n, 2, k > 100 ? 0.3 : 1);
    constraints.row(0).setOnes();
    Indices pins;
    for (int i = 0; i < p; ++i) pins.push_back(7 * i % n);
    Gaussian field(to_sparse(precision), to_sparse(constraints), pins, two_threads);
    compare(field, precision, constraints);

    const Matrix other = 3 * precision + identity(n);
    field.refactor(to_sparse(other), two_threads);
    compare(field, other, constraints);
  }
}

void threads_change_no_bit() {
  const SparseMatrix precision = to_sparse(random_laplacian(600, 3, 0.02));
  const SparseMatrix sum = to_sparse(Matrix::Ones(1, 600));
  const Matrix b = random_matrix(600, 9, 4);
  Gaussian serial(precision, sum, {5}), parallel(precision, sum, {5}, two_threads);
  check(serial.logdet() == parallel.logdet(), "log-determinant");
  check(serial.solve(b) == parallel.solve(b, two_threads), "solve");
  check(serial.variances() == parallel.variances(two_threads), "variances");
}

void failed_pivot() {
  const Matrix good = random_laplacian(300, 5, 0.3) + identity(300);
  Matrix bad = good;
  bad(17, 17) = -1;
  Gaussian field(to_sparse(good));
  const double logdet = field.logdet();
  const auto error = check_throws<NotPositiveDefinite>(
      [&] { field.refactor(to_sparse(bad), two_threads); }, "a negative diagonal");
  check(error.variable == 17, "the failed variable");
  check_throws<std::runtime_error>([&] { field.logdet(); }, "a stale log-determinant");
  check_throws<std::runtime_error>([&] { field.variances(); }, "stale variances");
  bad(17, 17) = NAN;
  check_throws<NotPositiveDefinite>([&] { field.refactor(to_sparse(bad)); }, "NaN");
  field.refactor(to_sparse(good));
  check(field.logdet() == logdet, "recovery");
}

void cancellation() {
  struct Cancelled {};
  const SparseMatrix precision = to_sparse(random_laplacian(300, 6, 0.3) + identity(300));
  Gaussian field(precision);
  const double logdet = field.logdet();
  const Execution cancelling{1, [] { throw Cancelled(); }};
  check_throws<Cancelled>([&] { field.refactor(precision, cancelling); }, "a cancelled call");
  field.refactor(precision);
  check(field.logdet() == logdet, "recovery");
}

void bad_arguments() {
  using Invalid = std::invalid_argument;
  const SparseMatrix precision = to_sparse(random_laplacian(6, 7, 0.5) + identity(6));
  const auto ones = [](int rows, int columns) { return to_sparse(Matrix::Ones(rows, columns)); };
  check_throws<Invalid>([&] { Gaussian(ones(2, 3)); }, "an oblong precision");
  check_throws<Invalid>([&] { Gaussian(ones(0, 0)); }, "an empty precision");
  check_throws<Invalid>([&] { Gaussian(precision, ones(1, 5), {}); }, "short constraints");
  check_throws<Invalid>([&] { Gaussian(precision, SparseMatrix(1, 6), {}); }, "a zero row");
  check_throws<Invalid>([&] { Gaussian(precision, ones(1, 6), {6}); }, "an unknown pin");
  Gaussian field(precision);
  check_throws<Invalid>([&] { field.refactor(to_sparse(identity(6))); }, "another pattern");
  check_throws<Invalid>([&] { field.solve(identity(5)); }, "a short right-hand side");
  check_throws<Invalid>([&] { field.sample(identity(7)); }, "long noise");
}

const Suite suite{{"Cholesky matches dense algebra", cholesky},
                  {"constraints and pins match dense algebra", constraints_and_pins},
                  {"threads change no bit", threads_change_no_bit},
                  {"a failed pivot leaves no stale factor", failed_pivot},
                  {"a poll cancels a factorisation", cancellation},
                  {"Gaussian refuses bad arguments", bad_arguments}};

}  // namespace
}  // namespace hymik::tests
