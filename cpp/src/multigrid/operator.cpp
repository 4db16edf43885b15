#include "operator.hpp"

#include <numeric>

namespace hymik {
namespace {

// Rows are taken this many at a time, which keeps their predictors in the first cache.
constexpr int row_run = 256;

void multiply(const Batch& batch, const SparseMatrix& matrix, const double* x, double* y) {
  const int rows = static_cast<int>(matrix.rows());
  batch.over(
      rows, static_cast<int>(1 + matrix.nonZeros() / (8 * rows + 1)), [&](int begin, int end) {
        batch.k.gather(rows_of(matrix, begin, end), 1, x, nullptr, y + Offset{begin} * batch.width);
      });
}

}  // namespace

Operator::Operator(const PlanePenalties& penalties, int times, const SparseMatrix& design)
    : penalties_(penalties), times_(times) {
  require(times > 0 && design.cols() >= in_planes(), "the design has too few columns");
  const int rows = static_cast<int>(design.rows()), size = penalties.size();
  Indices time_of(rows, 0);
  first_row_.assign(times + 1, 0);
  Offset entries_inside = 0;
  for (int row = 0; row < rows; ++row) {
    SparseMatrix::InnerIterator entry(design, row);
    if (entry && entry.index() < in_planes()) time_of[row] = entry.index() / size;
    for (; entry && entry.index() < in_planes(); ++entry, ++entries_inside) {
      require(entry.index() / size == time_of[row], "a row of the design touches two planes");
    }
    ++first_row_[time_of[row] + 1];
  }
  std::partial_sum(first_row_.begin(), first_row_.end(), first_row_.begin());
  Indices next = first_row_;
  row_at_.resize(rows);
  for (int row = 0; row < rows; ++row) row_at_[next[time_of[row]]++] = row;

  inside_.resize(rows, size);
  outside_.resize(rows, design.cols() - in_planes());
  inside_.reserve(entries_inside);
  outside_.reserve(design.nonZeros() - entries_inside);
  for (int at = 0; at < rows; ++at) {
    inside_.startVec(at);
    outside_.startVec(at);
    for (SparseMatrix::InnerIterator entry(design, row_at_[at]); entry; ++entry) {
      if (entry.index() < in_planes()) {
        inside_.insertBack(at, entry.index() % size) = entry.value();
      } else {
        outside_.insertBack(at, entry.index() - in_planes()) = entry.value();
      }
    }
  }
  inside_.finalize();
  outside_.finalize();
}

void Operator::set(std::vector<SparseMatrix> in_time, SparseMatrix precision,
                   const VectorView& weights) {
  penalties_.check(in_time, times_);
  require(precision.rows() == others() && precision.cols() == others(),
          "the precision needs a row and a column for each variable outside the planes");
  require(weights.size() == count(row_at_), "each observed row needs one weight");
  in_time_ = std::move(in_time);
  precision_ = std::move(precision);
  precision_.makeCompressed();
  weights_.resize(weights.size());
  for (int at = 0; at < count(row_at_); ++at) weights_[at] = weights[row_at_[at]];
}

void Operator::prior(const Batch& batch, const std::vector<SparseMatrix>& in_time, int t,
                     const double* x, Sum& sum, double* work, double* y) const {
  std::fill_n(y, Offset{penalties_.size()} * batch.width, 0.0);
  penalties_.add(batch, in_time, t, [](int) { return true; }, 1, x, sum, work, y);
}

void Operator::penalise(const Batch& batch, const std::vector<SparseMatrix>& in_time,
                        const double* x, double* y) const {
  penalties_.check(in_time, times_);
  const Offset plane = Offset{penalties_.size()} * batch.width;
  batch.over(times_, penalties_.size(), [&](int begin, int end) {
    double* work = thread_room(plane);
    Sum sum;
    for (int t = begin; t < end; ++t) prior(batch, in_time, t, x, sum, work, y + t * plane);
  });
}

void Operator::apply(const Batch& batch, const double* x, double* y) const {
  const Offset plane = Offset{penalties_.size()} * batch.width;
  const Offset rest = Offset{others()} * batch.width;
  const double* x_rest = x + times_ * plane;
  // Each run of planes has its own sums for the variables outside them.
  std::vector<std::vector<double>> sums(Batch::most_runs);
  const int cost = 2 * penalties_.size() + count(row_at_) / times_;
  batch.over(times_, cost, [&](int begin, int end) {
    std::vector<double>& own = sums[begin / Batch::run_length(times_)];
    own.resize(rest);
    double *work = thread_room(plane + row_run * batch.width), *eta = work + plane;
    Sum sum;
    for (int t = begin; t < end; ++t) {
      prior(batch, in_time_, t, x, sum, work, y + t * plane);
      for (int first = first_row_[t]; first < first_row_[t + 1]; first += row_run) {
        const int last = std::min(first + row_run, first_row_[t + 1]);
        const Rows inside = rows_of(inside_, first, last), outside = rows_of(outside_, first, last);
        batch.k.gather(inside, 1, x + t * plane, nullptr, eta);
        batch.k.gather(outside, 1, x_rest, eta, eta);
        batch.k.weigh(weights_.data() + first, eta, last - first, nullptr, eta);
        batch.k.scatter(inside, 1, eta, y + t * plane);
        batch.k.scatter(outside, 1, eta, own.data());
      }
    }
  });
  double* y_rest = y + times_ * plane;
  batch.k.gather(rows_of(precision_), 1, x_rest, nullptr, y_rest);
  Sum sum;
  for (const std::vector<double>& own : sums) {
    if (!own.empty()) sum.add(1, own.data());
  }
  sum.flush(batch, others(), y_rest, y_rest);
}

TimeMap::TimeMap(const Operator& shape, SparseMatrix basis, SparseMatrix mixing)
    : times_(shape.times()),
      size_(static_cast<int>(shape.in_planes() / times_)),
      others_(shape.others()),
      basis_(std::move(basis)),
      mixing_(std::move(mixing)),
      spreading_(mixing_.transpose()) {
  require(basis_.rows() == times_, "a basis in time needs a row for each plane");
  require(mixing_.cols() == basis_.cols() * size_ + others_,
          "the mixing needs a column for each variable on the basis");
  mixing_.makeCompressed();
}

Matrix TimeMap::restrict(const Batch& batch, const double* x) {
  const Offset plane = Offset{size_} * batch.width;
  double* knots = knots_.zeros(mixing_.cols() * batch.width);
  // Long strips read memory best. Each sum runs over the times in order, however they are cut.
  const int strips = std::max<int>(1, batch.execution.threads) * (1 + plane / 16384);
  parallel_for(size_, (size_ + strips - 1) / strips, batch_value_cost * times_ * plane,
               batch.execution, [&](Offset begin, Offset end) {
                 for (int t = 0; t < times_; ++t) {
                   const double* from = x + t * plane + begin * batch.width;
                   for (SparseMatrix::InnerIterator entry(basis_, t); entry; ++entry) {
                     double* to = knots + entry.index() * plane + begin * batch.width;
                     batch.k.combine(1, &entry.value(), &from, int(end - begin), to, to);
                   }
                 }
               });
  std::copy_n(x + times_ * plane, Offset{others_} * batch.width, knots + basis_.cols() * plane);
  Matrix y(outputs(), batch.width);
  multiply(batch, mixing_, knots, y.data());
  return y;
}

void TimeMap::extend(const Batch& batch, const Matrix& y, double scale, double* x) {
  const Offset plane = Offset{size_} * batch.width;
  double* knots = knots_.reserve(mixing_.cols() * batch.width);
  multiply(batch, spreading_, y.data(), knots);
  batch.over(times_, size_, [&](int begin, int end) {
    Sum sum;
    for (int t = begin; t < end; ++t) {
      for (SparseMatrix::InnerIterator entry(basis_, t); entry; ++entry) {
        sum.add(scale * entry.value(), knots + entry.index() * plane);
      }
      sum.flush(batch, size_, x + t * plane, x + t * plane);
    }
  });
  const double* rest = knots + basis_.cols() * plane;
  batch.k.combine(1, &scale, &rest, others_, x + times_ * plane, x + times_ * plane);
}

}  // namespace hymik
