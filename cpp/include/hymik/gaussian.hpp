#pragma once

#include "hymik/kriging.hpp"
#include "hymik/stored_matrix.hpp"

namespace hymik {

// A Gaussian field with a sparse precision Q, conditioned on Cx = 0. Its covariance is Σ.
// With no constraints and no pins, this is the sparse Cholesky factorisation of Q, and Σ = Q⁻¹.
class Gaussian {
 public:
  // Analyses and factorises. `precision` (n, n) is symmetric, with both triangles stored.
  // `constraints` (k, n) has full row rank. `pins` lists enough variables that Q is positive
  // definite once they are held at zero; see kriging.hpp.
  Gaussian(const SparseMatrix& precision, SparseMatrix constraints, Indices pins,
           const Execution& execution = {});
  explicit Gaussian(const SparseMatrix& precision, const Execution& execution = {});

  // Factorises new values on the first pattern.
  void refactor(const SparseMatrix& precision, const Execution& execution = {});

  // log|Q| on the null space of C.
  double logdet() const { return factor_.logdet(); }
  // Σb for b (n, columns).
  Matrix solve(const MatrixView& b, const Execution& execution = {}) const {
    return factor_.solve(b, execution);
  }
  // Draws (n, columns) from standard normal noise (noise_size(), columns).
  Matrix sample(const MatrixView& noise, const Execution& execution = {}) const {
    return factor_.sample(noise, execution);
  }
  int noise_size() const { return factor_.noise_size(); }
  // The diagonal of Σ, (n).
  Vector variances(const Execution& execution = {});
  // The entries of Σ on the pattern of Q.
  SparseMatrix selected_inverse(const Execution& execution = {});

  const Analysis& analysis() const { return factor_.plan().analysis(); }

 private:
  SparseMatrix pattern_;
  KrigedFactor factor_;
  StoredMap map_;
};

}  // namespace hymik
