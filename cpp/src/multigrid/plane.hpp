// The exact solver of one time's block, K = Σ_k c_k S_k + F'diag(d)F under the constraints Cx = 0.
//
// It is bordered with C and with pins, as in kriging.hpp, and factorised as LDL'. All planes have
// one pattern, which is too sparse for supernodes, so several are factorised side by side.
#pragma once

#include "batch.hpp"

namespace hymik {

class PlanePattern {
 public:
  // `incidence` F is (sites, N), and `constraints` is (k, N).
  PlanePattern(const PlanePenalties& penalties, const SparseMatrix& incidence,
               const SparseMatrix& constraints, const Indices& pins);

  static constexpr int together = 4;
  struct Values {
    Vector coefficients;    // c
    const double* weights;  // d
    double* factor;         // (storage()), to be filled
  };

  int order() const { return count(order_); }  // with the border
  Offset storage() const { return count(rows_) + order(); }
  double flops() const { return flops_; }
  // For up to `together` planes. It throws NotPositiveDefinite.
  void factorise(const std::vector<Values>& planes) const;
  // x ← K⁻¹x in its first N entries. x has room for order() entries.
  void solve(const Batch& batch, const double* factor, double* x) const;

 private:
  struct Addend {
    int source, position;  // into c or d, and into the storage
    double value;
  };
  struct Pin {
    int variable, border, corner;
  };
  struct Use {
    int column, position;  // an earlier column that has an entry in this row, and that entry
  };

  void find_fill(const NodeGraph& graph, const Indices& parent);
  int position(int i, int j) const;

  int size_, constraints_;
  Indices order_, place_;  // the variable at each place, and back
  // L by columns, with each row's variable. The storage holds its entries and then D.
  Indices starts_, rows_;
  Indices use_starts_;
  std::vector<Use> uses_;
  std::vector<Addend> prior_, data_, border_;
  std::vector<Pin> pins_;
  double flops_ = 0;
};

}  // namespace hymik
