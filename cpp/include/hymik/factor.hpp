// The numeric phase of the supernodal factorisation K = L D L'.
#pragma once

#include <memory>

#include "hymik/analysis.hpp"
#include "hymik/buffer.hpp"

namespace hymik {

// The analysis fixes the sign of every pivot, so there is no pivoting. With no constraint nodes,
// D = I and this is the Cholesky factorisation.
//
// Use: clear(), add K's lower triangle to values() at Analysis::position(), then factorise().
class Factor {
 public:
  explicit Factor(std::shared_ptr<const Analysis> analysis) : analysis_(std::move(analysis)) {}

  double* clear(const Execution& execution);
  double* values() { return values_.data(); }
  // Throws NotPositiveDefinite at a pivot of the wrong sign or one that is lost in rounding.
  void factorise(const Execution& execution);

  double log_abs_determinant() const;
  // K⁻¹ b, for b of at most `variables` entries, continued with zeros. Returns (variables).
  Vector solve(const VectorView& b, const Execution& execution) const;
  // The same for each column of b (rows, columns). Returns (rows, columns).
  Matrix solve_many(const MatrixView& b, const Execution& execution) const;
  // Turns standard normal `noise` (variables, columns) into columns whose leading `rows` entries
  // have the leading block of K⁻¹ as their covariance. Noise at negative pivots is not used.
  Matrix correlate(const MatrixView& noise, int rows, const Execution& execution) const;
  // That linear map for one vector (variables), and its transpose for b of at most that length.
  Vector root(const VectorView& noise, int rows) const;
  Vector root_adjoint(const VectorView& b) const;
  // The entries of K⁻¹ on the factor's pattern, at Analysis::position(). Valid until clear().
  const double* selected_inverse(const Execution& execution);
  // Writes that over the factor, which is then gone. It needs no further memory.
  void invert_in_place(const Execution& execution);

 private:
  void require_factorised() const;
  void invert(double* inverse, const Execution& execution) const;
  Matrix sweep(const MatrixView& b, int rows, bool b_is_noise, const Execution& execution) const;

  std::shared_ptr<const Analysis> analysis_;
  Buffer values_;
  Buffer inverse_;
  bool factorised_ = false;
  bool inverted_ = false;  // without factorised_, the inverse is in values_
};

}  // namespace hymik
