// Conditioning by kriging, exact and without jitter.
//
// H (n, n) is positive definite on the null space of the constraints C (k, n), and may be singular
// elsewhere. Pins make it definite: H~ = H + GG', where each column of G is a unit vector times
// the root of H's diagonal. With B = [C', G], V = H~⁻¹B and S = B'V - diag(0, I),
//
//     Σ = H~⁻¹ - V S⁻¹ V'        log|H| on the null space = log|H~| + log|det S| - log|CC'|.
//
// Both come from one factorisation, with B as a border that is eliminated last:
//
//         | H~  C'  G |
//     K = | C   0   0 |          Σ is the leading block of K⁻¹, and |det K| = |H~| |det S|.
//         | G'  0   I |
//
// The border rows of the factor are (L⁻¹B)' and its last blocks factorise S, at O(nk²). Pivots are
// positive for H~, negative for C, and positive for G exactly when H is definite on the null space.
#pragma once

#include "hymik/factor.hpp"

namespace hymik {

// Advice on the elimination order. It changes the cost and never the answer.
struct Grouping {
  Indices node_of;  // (n) variables with one number are kept together, as one dense block
  Indices last;     // the nodes that touch most others, to eliminate last and in node order

  static Grouping singletons(int variables);
};

class Gaussian;

// The pattern of K, analysed once.
class KrigingPlan {
 public:
  // `couplings` lists the pairs of nodes between which H has entries. `constraints` (k, n) must
  // have full row rank. `pins` lists variables; any that are not needed cost time only.
  KrigingPlan(const Grouping& grouping, NodeGraph::Edges couplings, SparseMatrix constraints,
              Indices pins);

  int size() const { return static_cast<int>(constraints_.cols()); }
  const SparseMatrix& constraints() const { return constraints_; }
  const Analysis& analysis() const { return *analysis_; }
  // The nearest point to x (n) with Cx = 0. It removes the rounding error of a large solve.
  Vector project(const VectorView& x) const;

 private:
  friend class KrigedFactor;
  struct Pin {
    Offset variable, border, corner;  // in H~, in G' and in I
  };

  SparseMatrix constraints_;
  Indices pinned_;
  std::shared_ptr<const Analysis> analysis_;
  std::vector<Offset> constraint_positions_;
  std::vector<Pin> pins_;
  std::shared_ptr<const Gaussian> gram_;  // CC', if there are constraints
  double gram_logdet_ = 0;
};

// Use: clear(), add H's lower triangle to what it returns, then factorise().
class KrigedFactor {
 public:
  explicit KrigedFactor(std::shared_ptr<const KrigingPlan> plan);

  double* clear(const Execution& execution) { return factor_.clear(execution); }
  void factorise(const Execution& execution);

  const KrigingPlan& plan() const { return *plan_; }
  const Factor& factor() const { return factor_; }  // of K
  // log|N'HN| for an orthonormal basis N of the null space of C.
  double logdet() const { return factor_.log_abs_determinant() - plan_->gram_logdet_; }
  // Σb for b (n). It also takes out of b the part C'λ that the constraints absorb, which would
  // otherwise swamp the small residuals of an iteration.
  Vector solve_and_deflate(Vector& b, const Execution& execution) const;
  // Σb for b (n, columns).
  Matrix solve(const MatrixView& b, const Execution& execution) const;
  // Draws from N(0, Σ), (n, columns), from standard normal noise (noise_size(), columns).
  Matrix sample(const MatrixView& noise, const Execution& execution) const;
  int noise_size() const { return plan_->analysis().variables(); }
  // Σ on the factor's pattern, at Analysis::position().
  const double* selected_covariance(const Execution& execution) {
    return factor_.selected_inverse(execution);
  }
  void invert_in_place(const Execution& execution) { factor_.invert_in_place(execution); }

 private:
  std::shared_ptr<const KrigingPlan> plan_;
  Factor factor_;
};

}  // namespace hymik
