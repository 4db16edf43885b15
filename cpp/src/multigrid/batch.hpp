// What the multigrid's parts share: batches of planes, and sums of Kronecker products on them.
//
// A vector holds `times` planes of N variables each, and then the variables that are in no plane.
#pragma once

#include "../parallel.hpp"
#include "batch_kernels.hpp"
#include "hymik/buffer.hpp"

namespace hymik {

// The work on one value that waits for memory takes about as long as this many flops.
constexpr double batch_value_cost = 60;

inline Rows rows_of(const SparseMatrix& matrix, int begin, int end) {
  return {end - begin, matrix.outerIndexPtr() + begin, matrix.innerIndexPtr(), matrix.valuePtr()};
}
inline Rows rows_of(const SparseMatrix& matrix) {
  return rows_of(matrix, 0, static_cast<int>(matrix.rows()));
}

// The kernels for one width, and the threads.
struct Batch {
  Batch(Offset columns, const Execution& execution);

  // body(begin, end) on a few runs of [0, planes). They do not depend on the number of threads.
  template <class Body>
  void over(int planes, int plane_size, Body body) const {
    parallel_for(planes, run_length(planes), batch_value_cost * planes * plane_size * (width + 3),
                 execution, [&](Offset begin, Offset end) { body(int(begin), int(end)); });
  }
  static int run_length(int planes) { return std::max(1, (planes + most_runs - 1) / most_runs); }
  static constexpr int most_runs = 32;

  const BatchKernels& k;
  const int width;
  const Execution& execution;
};

// Planes and their scales, which add up to one plane.
class Sum {
 public:
  void add(double scale, const double* plane) {
    scales_.push_back(scale);
    planes_.push_back(plane);
  }
  bool empty() const { return scales_.empty(); }
  // y ← the sum + from, for `size` entries. The sum is then empty again.
  void flush(const Batch& batch, int size, const double* from, double* y);

 private:
  std::vector<double> scales_;
  std::vector<const double*> planes_;
};

// The matrices S_k (N, N) of Σ_k T_k ⊗ S_k.
class PlanePenalties {
 public:
  explicit PlanePenalties(std::vector<SparseMatrix> matrices);

  int size() const { return static_cast<int>(matrices_[0].rows()); }
  const std::vector<SparseMatrix>& matrices() const { return matrices_; }
  void check(const std::vector<SparseMatrix>& in_time, int times) const;

  // y += scale · Σ_k S_k Σ_u T_k[t, u] x_u over the planes u that are `taken`. `work` is one plane.
  template <class Taken>
  void add(const Batch& batch, const std::vector<SparseMatrix>& in_time, int t, Taken taken,
           double scale, const double* x, Sum& sum, double* work, double* y) const {
    for (int k = 0; k < count(matrices_); ++k) {
      const auto [begin, end] = ranges_[k];
      const Offset first = Offset{begin} * batch.width, plane = Offset{size()} * batch.width;
      for (SparseMatrix::InnerIterator entry(in_time[k], t); entry; ++entry) {
        if (taken(entry.index())) sum.add(entry.value(), x + entry.index() * plane + first);
      }
      if (sum.empty()) continue;
      sum.flush(batch, end - begin, nullptr, work + first);
      batch.k.gather(rows_of(matrices_[k], begin, end), scale, work, y + first, y + first);
    }
  }

 private:
  std::vector<SparseMatrix> matrices_;
  std::vector<std::pair<int, int>> ranges_;  // the variables that each touches
};

// Room for `values` that belongs to the calling thread, and lasts until it asks again.
double* thread_room(Offset values);

}  // namespace hymik
