// A random walk on a circle, conditioned to sum to zero. Its precision is singular, and its
// log-determinant and variances are known in closed form.
#include <cmath>
#include <hymik/gaussian.hpp>
#include <iostream>
#include <vector>

int main() {
  const int n = 100;
  const double tau = 4;

  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < n; ++i) {
    entries.emplace_back(i, i, 2.0);
    entries.emplace_back(i, (i + 1) % n, -1.0);
    entries.emplace_back((i + 1) % n, i, -1.0);
  }
  hymik::SparseMatrix structure(n, n);
  structure.setFromTriplets(entries.begin(), entries.end());
  const hymik::SparseMatrix sum = hymik::Matrix::Ones(1, n).sparseView();

  // Holding any one variable at zero makes the precision definite, so one pin is enough.
  hymik::Gaussian field(structure, sum, {0});
  field.refactor(tau * structure);

  const double logdet = field.logdet(), variance = field.variances()[0];
  const hymik::Matrix covariances = field.solve(hymik::Matrix::Identity(n, 1));
  std::cout << "log-determinant " << logdet << ", variance " << variance << '\n';

  const bool right = std::abs(logdet - (2 * std::log(n) + (n - 1) * std::log(tau))) < 1e-9 &&
                     std::abs(variance - (n * n - 1) / (12 * n * tau)) < 1e-9 &&
                     std::abs(covariances(0, 0) - variance) < 1e-9 &&
                     std::abs(covariances.sum()) < 1e-9;
  if (!right) std::cerr << "The answer differs from the closed form.\n";
  return right ? 0 : 1;
}
