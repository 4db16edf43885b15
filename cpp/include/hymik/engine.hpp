// The Gaussian approximation of a latent Gaussian model. Its precision is
//
//     H = Σ_j c_j R_j + A'WA,
//
// for fixed penalties R_j and a fixed design A, conditioned on Cx = 0. Its covariance is Σ.
#pragma once

#include "hymik/design_map.hpp"
#include "hymik/stored_matrix.hpp"

namespace hymik {

// What stays the same while c and W change. Any number of engines can share one.
class EnginePlan {
 public:
  // Each penalty is (n, n) and symmetric, with both triangles stored.
  EnginePlan(std::shared_ptr<const Design> design, std::vector<SparseMatrix> penalties,
             SparseMatrix constraints, Indices pins, const Grouping& grouping);

  const Design& design() const { return *design_; }
  const Analysis& analysis() const { return kriging_->analysis(); }
  Vector project(const VectorView& x) const { return kriging_->project(x); }
  // R_j x for each j: (n) to (penalties, n).
  Matrix penalise(const VectorView& x) const;
  // Hx, for coefficients (penalties) and weights (observed).
  Vector apply(const VectorView& coefficients, const VectorView& weights,
               const VectorView& x) const;

 private:
  friend class Engine;
  void check(const VectorView& coefficients, const VectorView& weights) const;

  std::shared_ptr<const Design> design_;
  std::vector<SparseMatrix> penalties_;
  DesignMap design_map_;
  std::shared_ptr<const KrigingPlan> kriging_;
  std::vector<StoredMap> penalty_maps_;
};

struct Iteration {
  Vector solution;
  double energy = 0;  // solution' H solution
  int solves = 0;
  bool converged = false;
};

struct Moments {
  Variances variances;
  Vector traces;  // tr(Σ R_j)
};

// One factorisation of H, to be used by one thread at a time.
class Engine {
 public:
  explicit Engine(std::shared_ptr<const EnginePlan> plan);

  void refactor(const VectorView& coefficients, const VectorView& weights,
                const Execution& execution);
  double logdet() const { return factor_.logdet(); }
  // Σb for b (n, columns).
  Matrix solve(const MatrixView& b, const Execution& execution) const {
    return factor_.solve(b, execution);
  }
  // Σb at other coefficients and weights, by conjugate gradients with this factor as the
  // preconditioner. It stops when the error, in H's norm, is about `absolute`, or `relative` times
  // its first value, or after `most` steps.
  Iteration iterate(const VectorView& coefficients, const VectorView& weights, const VectorView& b,
                    double relative, double absolute, int most, const Execution& execution) const;
  Moments moments(const Execution& execution);

 private:
  std::shared_ptr<const EnginePlan> plan_;
  KrigedFactor factor_;
};

}  // namespace hymik
