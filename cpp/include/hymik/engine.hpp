// The Gaussian approximation of a latent Gaussian model. Its precision is
//
//     H = Σ_j c_j R_j + A'WA,
//
// for fixed penalties R_j and a design A, conditioned on Cx = 0. Its covariance is Σ. Any c_j or
// weight may be negative, as long as H meets the conditions of kriging.hpp.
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

  // The plan for other values in Z: see Design::reweighted. It is of this plan's family, which
  // shares one analysis.
  EnginePlan reweighted(const VectorView& values) const;

  const Design& design() const { return *design_; }
  const std::shared_ptr<const Design>& shared_design() const { return design_; }
  const Analysis& analysis() const { return family_->kriging->analysis(); }
  Vector project(const VectorView& x) const { return family_->kriging->project(x); }
  // R_j x for each j: (n) to (penalties, n).
  Matrix penalise(const VectorView& x) const;
  // Hx, for coefficients (penalties) and weights (observed).
  Vector apply(const VectorView& coefficients, const VectorView& weights, const VectorView& x,
               const Execution& execution = {}) const;

  // For each row x of (vectors, n): all of Ax and then Bx, and x'R_j y for the same row y of
  // `other`.
  std::pair<Matrix, Matrix> read(const MatrixView& vectors, const MatrixView& other,
                                 const Execution& execution) const;

 private:
  friend class Engine;
  struct Family {
    Family(std::shared_ptr<const Design> design, std::vector<SparseMatrix> matrices,
           SparseMatrix constraints, Indices pins, const Grouping& grouping);

    std::shared_ptr<const Design> founder;  // which the map refers to
    std::vector<SparseMatrix> penalties;
    std::vector<std::pair<int, int>> penalty_rows;  // the first row that has entries, and how many
    DesignMap design_map;
    std::shared_ptr<const KrigingPlan> kriging;
    std::vector<StoredMap> penalty_maps;
  };

  // Roughly the flops of one product with H.
  double product_flops() const { return 100.0 * (design_->variables() + design_->rows()); }
  void check(const VectorView& coefficients, const VectorView& weights) const;

  std::shared_ptr<const Design> design_;
  std::shared_ptr<const Family> family_;
};

struct Iteration {
  Vector solution;
  double energy = 0;  // solution' H solution
  int solves = 0;
  bool converged = false;
};

// Many solves at once. Vectors are rows here, and `lengths` and `ratios` are (steps, vectors).
struct Iterations {
  Matrix solutions;
  Matrix lengths;  // α of each conjugate-gradient step
  Matrix ratios;   // β after it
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

  // Uses another plan of the same family from now on. The factor and its Σ stay as they are.
  void adopt(std::shared_ptr<const EnginePlan> plan);

  // `refactor` fills in H and factorises it. `assemble` is its first half, and leaves no factor.
  void assemble(const VectorView& coefficients, const VectorView& weights,
                const Execution& execution);
  void refactor(const VectorView& coefficients, const VectorView& weights,
                const Execution& execution);
  double logdet() const { return factor_.logdet(); }
  // Σb for b (n, columns).
  Matrix solve(const MatrixView& b, const Execution& execution) const {
    return factor_.solve(b, execution);
  }
  // Σb at other coefficients and weights, by conjugate gradients with this factor as the
  // preconditioner. It stops when the error, in H's norm, is about `absolute`, or `relative` times
  // its first value, or after `most` steps. It stops unconverged along a direction in which H is
  // not positive.
  Iteration iterate(const VectorView& coefficients, const VectorView& weights, const VectorView& b,
                    double relative, double absolute, int most, const Execution& execution) const {
    return iterate(coefficients, weights, b, relative, absolute, most, execution, *plan_);
  }
  // The same for the H of any plan of the family. Several threads may do this at once.
  Iteration iterate(const VectorView& coefficients, const VectorView& weights, const VectorView& b,
                    double relative, double absolute, int most, const Execution& execution,
                    const EnginePlan& plan) const;
  // The same for each row of b (vectors, n), until each error is about `absolute`. The first step
  // goes along `guesses` (vectors, n). For the first `exact` of them, the guess must be this
  // factor's own solution; their α and β are then those of the Lanczos process.
  Iterations iterate_many(const VectorView& coefficients, const VectorView& weights,
                          const MatrixView& b, const MatrixView& guesses, int exact,
                          double absolute, int most, const Execution& execution) const;
  // Draws (n, columns) with the covariance Σ, from white noise (noise_size(), columns).
  Matrix sample(const MatrixView& noise, const Execution& execution) const {
    return factor_.sample(noise, execution);
  }
  int noise_size() const { return factor_.noise_size(); }
  const Factor& factor() const { return factor_.factor(); }
  Moments moments(const Execution& execution);
  // Gives up the factor, so that `moments` needs half the memory.
  void invert_in_place(const Execution& execution) { factor_.invert_in_place(execution); }

 private:
  void require_family(const EnginePlan& plan) const;

  std::shared_ptr<const EnginePlan> plan_;
  KrigedFactor factor_;
};

}  // namespace hymik
