// The design A, with its rows sorted by the one plane that each touches.
#pragma once

#include "batch.hpp"

namespace hymik {

// Values by row are in the order of the design, unless they are `sorted`.
class PlaneRows {
 public:
  PlaneRows(const SparseMatrix& design, int times, int plane_size);

  int rows() const { return count(row_at_); }
  int others() const { return static_cast<int>(outside_.cols()); }
  Vector sorted(const VectorView& values) const;

  // eta ← Ax
  void predict(const Batch& batch, const double* x, double* eta) const;
  // sums (rows, any) ← (Ax)² · shares, for shares (width, any)
  void squares(const Batch& batch, const double* x, const Matrix& shares, double* sums) const;
  // y ← y + A'(scales ∘ g)
  void add_adjoint(const Batch& batch, const double* scales, const double* g, double* y) const;

  // y ← y + A'WAx. Each plane of y is first set by start(t, room for one plane).
  template <class Start>
  void add_normal(const Batch& batch, const double* sorted_weights, const double* x, Start start,
                  double* y) const {
    spread(batch, y, start, [&](int t, int first, int last, double* eta) {
      read(batch, x, t, first, last, eta);
      batch.k.weigh(sorted_weights + first, eta, last - first, nullptr, eta);
    });
  }

 private:
  // Rows are taken this many at a time, which keeps their predictors in the first cache.
  static constexpr int run = 256;

  int cost() const { return 2 * size_ + rows() / times_; }
  void read(const Batch& batch, const double* x, int t, int first, int last, double* eta) const;
  template <class Take>
  void each_predictor(const Batch& batch, const double* x, Take take) const;

  // y ← y + A'g, where give(t, first, last, g) gives those sorted rows of g.
  template <class Start, class Give>
  void spread(const Batch& batch, double* y, Start start, Give give) const {
    const Offset plane = Offset{size_} * batch.width;
    // Each run of planes has its own sums for the variables outside them.
    std::vector<std::vector<double>> sums(Batch::most_runs);
    batch.over(times_, cost(), [&](int begin, int end) {
      std::vector<double>& own = sums[begin / Batch::run_length(times_)];
      own.resize(Offset{others()} * batch.width);
      double *work = thread_room(plane + run * batch.width), *g = work + plane;
      for (int t = begin; t < end; ++t) {
        start(t, work);
        for (int first = first_row_[t]; first < first_row_[t + 1]; first += run) {
          const int last = std::min(first + run, first_row_[t + 1]);
          give(t, first, last, g);
          batch.k.scatter(rows_of(inside_, first, last), 1, g, y + t * plane);
          batch.k.scatter(rows_of(outside_, first, last), 1, g, own.data());
        }
      }
    });
    Sum sum;
    for (const std::vector<double>& own : sums) {
      if (!own.empty()) sum.add(1, own.data());
    }
    sum.flush(batch, others(), y + times_ * plane, y + times_ * plane);
  }

  int times_, size_;
  // The columns within the row's plane, and those outside the planes.
  SparseMatrix inside_, outside_;
  Indices row_at_, first_row_;
};

}  // namespace hymik
