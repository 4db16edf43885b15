// Solves at a cost in proportion to the cells, for a precision that is banded in time:
//
//     H = (Σ_k T_k ⊗ S_k) ⊕ Q + A'WA.
//
// The variables are `times` planes of N each, and then others, whose prior is Q. The constraints
// hold within each plane, or along polynomials in time, or among the others.
//
// It is conjugate gradients with a V-cycle that knows only the planes' own constraints. Each of its
// corrections is projected onto the rest, and then made H-orthogonal to a coarse space Z that an
// Engine solves exactly. So every iterate meets all constraints, however early it is stopped.
#pragma once

#include "hymik/engine.hpp"

namespace hymik {

struct PlaneModel {
  int times = 0;
  int band = 0;                             // the T_k are zero beyond it
  std::vector<SparseMatrix> penalties;      // S_k (N, N)
  SparseMatrix incidence;                   // (sites, N) what a row at each site takes from a plane
  SparseMatrix constraints;                 // (k, N) in each plane
  Indices pins;                             // in each plane; see kriging.hpp
  std::vector<SparseMatrix> prolongations;  // to each level in time from the next coarser one
  // The constraints along time are R((P' ⊗ I) ⊕ I)x = 0, with orthonormal P and R.
  SparseMatrix polynomials;  // P (times, p)
  SparseMatrix restraints;   // R (rows, pN + others)
};

// Directions L for the variables that neither the planes nor Z hold, such as covariates' slopes.
// Each comes with a course in time of some `carriers`, which may offset it.
struct Lifts {
  SparseMatrix own;       // (others, directions)
  SparseMatrix carriers;  // (c, N), which meet the plane's constraints
  Matrix courses;         // (times · c, directions)
};

struct Solved {
  Vector energies;  // (columns) what the solve added to x'Hx
  Vector errors;    // (columns) in H's norm, before the last step
  int steps = 0;
  bool converged = false;
};

// To be used by one thread at a time. Vectors come in batches (variables, 1 or 8).
class Multigrid {
 public:
  // `design` A is (rows, variables), and each row touches one plane.
  Multigrid(PlaneModel model, const SparseMatrix& design);
  ~Multigrid();

  // H, from the T_k, Q and W (rows).
  void set(std::vector<SparseMatrix> in_time, SparseMatrix precision, const VectorView& weights);
  // The V-cycle, with `cell_weights` (times, sites) for the data. It also serves any H near by.
  void refactor(const std::vector<SparseMatrix>& in_time, const MatrixView& cell_weights,
                const Execution& execution);
  // Z' = mixing · ((basis' ⊗ I) ⊕ I). `engine` must hold the factor of Z'HZ during each solve.
  void set_coarse(std::shared_ptr<const Engine> engine, SparseMatrix basis, SparseMatrix mixing);
  // The lifts' Gram matrix in H, less what Z can take. `weigh_lifts` takes roughly its inverse.
  Matrix set_lifts(Lifts lifts, const Execution& execution);
  void weigh_lifts(Matrix inverse);

  // Takes x, which meets the constraints, towards Σb. It stops when each column's error in H's norm
  // is about `absolute`, or `relative` times its first value, or after `most` steps; or
  // unconverged, along a direction in which H is not positive.
  Solved solve(const MatrixView& b, Eigen::Ref<Matrix> x, double relative, double absolute,
               int most, const Execution& execution);
  // (Σ_k T_k ⊗ S_k)x for any T_k, with zeros for the other variables.
  Matrix penalise(const std::vector<SparseMatrix>& in_time, const MatrixView& x,
                  const Execution& execution) const;

  // Ax; (Ax)² · shares, for a whole batch; and y += A'(scales ∘ g), where `scales` may be empty.
  Matrix predict(const MatrixView& x, const Execution& execution) const;
  Matrix squares(const MatrixView& x, const Matrix& shares, const Execution& execution) const;
  void add_adjoint(const VectorView& scales, const MatrixView& g, Eigen::Ref<Matrix> y,
                   const Execution& execution) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace hymik
