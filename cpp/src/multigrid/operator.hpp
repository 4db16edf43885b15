// Products with H = (Σ_k T_k ⊗ S_k) ⊕ Q + A'WA, where Q is the prior of the variables in no plane,
// and with maps that are smooth in time.
#pragma once

#include "rows.hpp"

namespace hymik {

class Operator {
 public:
  // `design` A is (rows, variables). Each row touches at most one plane.
  Operator(const PlanePenalties& penalties, int times, const SparseMatrix& design);

  int times() const { return times_; }
  int others() const { return design_.others(); }
  const PlaneRows& design() const { return design_; }
  Offset in_planes() const { return Offset{times_} * penalties_.size(); }
  Offset variables() const { return in_planes() + others(); }

  void set(std::vector<SparseMatrix> in_time, SparseMatrix precision, const VectorView& weights);
  // y ← Hx
  void apply(const Batch& batch, const double* x, double* y) const;
  // y ← (Σ_k T_k ⊗ S_k)x on the planes, for any T_k.
  void penalise(const Batch& batch, const std::vector<SparseMatrix>& in_time, const double* x,
                double* y) const;

 private:
  void prior(const Batch& batch, const std::vector<SparseMatrix>& in_time, int t, const double* x,
             Sum& sum, double* work, double* y) const;

  const PlanePenalties& penalties_;
  int times_;
  PlaneRows design_;
  std::vector<SparseMatrix> in_time_;
  SparseMatrix precision_;
  Vector weights_;  // sorted
};

// The map E((B' ⊗ I) ⊕ I), for a `basis` B (times, m) and a `mixing` E (outputs, mN + others).
class TimeMap {
 public:
  TimeMap(const Operator& shape, SparseMatrix basis, SparseMatrix mixing);

  Offset outputs() const { return mixing_.rows(); }
  Matrix restrict(const Batch& batch, const double* x);
  // x += scale · the transpose times y
  void extend(const Batch& batch, const Matrix& y, double scale, double* x);

 private:
  int times_, size_, others_;
  SparseMatrix basis_, mixing_, spreading_;  // the last is E'
  Buffer knots_;
};

}  // namespace hymik
