#include "operator.hpp"

namespace hymik {
namespace {

void multiply(const Batch& batch, const SparseMatrix& matrix, const double* x, double* y) {
  const int rows = static_cast<int>(matrix.rows());
  batch.over(
      rows, static_cast<int>(1 + matrix.nonZeros() / (8 * rows + 1)), [&](int begin, int end) {
        batch.k.gather(rows_of(matrix, begin, end), 1, x, nullptr, y + Offset{begin} * batch.width);
      });
}

}  // namespace

Operator::Operator(const PlanePenalties& penalties, int times, const SparseMatrix& design)
    : penalties_(penalties), times_(times), design_(design, times, penalties.size()) {}

void Operator::set(std::vector<SparseMatrix> in_time, SparseMatrix precision,
                   const VectorView& weights) {
  penalties_.check(in_time, times_);
  require(precision.rows() == others() && precision.cols() == others(),
          "the precision needs a row and a column for each variable outside the planes");
  weights_ = design_.sorted(weights);
  in_time_ = std::move(in_time);
  precision_ = std::move(precision);
  precision_.makeCompressed();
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
  batch.k.gather(rows_of(precision_), 1, x + times_ * plane, nullptr, y + times_ * plane);
  const auto start = [&](int t, double* work) {
    Sum sum;
    prior(batch, in_time_, t, x, sum, work, y + t * plane);
  };
  design_.add_normal(batch, weights_.data(), x, start, y);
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
