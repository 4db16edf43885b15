// One symmetric V-cycle for Σ_k T_k ⊗ S_k + (I ⊗ F)'D(I ⊗ F), with constraints within each plane.
//
// Time alone is coarsened. The Galerkin operator keeps this form, with a D that is banded in time.
// The smoother solves whole planes, a colour at a time, and planes of one colour do not touch. The
// last level is only smoothed: what is smoother still is for the caller's coarse solve.
#pragma once

#include "plane.hpp"

namespace hymik {

class Cycle {
 public:
  // Each prolongation takes a level to the one before it, and the first has `times` rows. The
  // matrices in time will be zero beyond `band`.
  Cycle(const PlanePenalties& penalties, SparseMatrix incidence, const SparseMatrix& constraints,
        const Indices& pins, int times, int band, const std::vector<SparseMatrix>& prolongations);

  // For the T_k, and the diagonal of D as (times, sites).
  void refactor(const std::vector<SparseMatrix>& in_time, const MatrixView& weights,
                const Execution& execution);
  // x ← roughly the inverse times b, on the planes alone.
  void run(const Batch& batch, const double* b, double* x) { run(batch, 0, b, x); }

 private:
  struct Level {
    int times, colours, data_band;
    SparseMatrix up, down;  // P from the next level, and P'
    SparseMatrix pooling;   // takes this level's `weights` to the next one's
    std::vector<SparseMatrix> in_time;
    Matrix weights;  // row pair(t, u) holds D[t, u] for each site
    Buffer factors, b, x, residual;

    int pair(int t, int u) const { return std::min(t, u) * (data_band + 1) + std::abs(t - u); }
  };
  struct Room;

  void add_level(const SparseMatrix& prolongation);
  void factorise(Level& level, const Execution& execution) const;
  template <class Taken>
  void subtract_links(const Level& level, int t, Taken taken, const double* x, Room& room,
                      double* y) const;
  template <class Visit>
  void each_plane(const Batch& batch, const Level& level, int colour, Visit visit) const;
  void smooth(const Batch& batch, const Level& level, int colour, int known, const double* b,
              double* x) const;
  void run(const Batch& batch, int depth, const double* b, double* x);

  const PlanePenalties& penalties_;
  SparseMatrix incidence_;
  PlanePattern pattern_;
  std::vector<Level> levels_;
};

}  // namespace hymik
