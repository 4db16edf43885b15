#include "rows.hpp"

#include <numeric>

namespace hymik {

PlaneRows::PlaneRows(const SparseMatrix& design, int times, int plane_size)
    : times_(times), size_(plane_size) {
  const Offset in_planes = Offset{times} * size_;
  require(times > 0 && design.cols() >= in_planes, "the design has too few columns");
  const int rows = static_cast<int>(design.rows());
  Indices time_of(rows, 0);
  first_row_.assign(times + 1, 0);
  Offset entries_inside = 0;
  for (int row = 0; row < rows; ++row) {
    SparseMatrix::InnerIterator entry(design, row);
    if (entry && entry.index() < in_planes) time_of[row] = entry.index() / size_;
    for (; entry && entry.index() < in_planes; ++entry, ++entries_inside) {
      require(entry.index() / size_ == time_of[row], "a row of the design touches two planes");
    }
    ++first_row_[time_of[row] + 1];
  }
  std::partial_sum(first_row_.begin(), first_row_.end(), first_row_.begin());
  Indices next = first_row_;
  row_at_.resize(rows);
  for (int row = 0; row < rows; ++row) row_at_[next[time_of[row]]++] = row;

  inside_.resize(rows, size_);
  outside_.resize(rows, design.cols() - in_planes);
  inside_.reserve(entries_inside);
  outside_.reserve(design.nonZeros() - entries_inside);
  for (int at = 0; at < rows; ++at) {
    inside_.startVec(at);
    outside_.startVec(at);
    for (SparseMatrix::InnerIterator entry(design, row_at_[at]); entry; ++entry) {
      if (entry.index() < in_planes) {
        inside_.insertBack(at, entry.index() % size_) = entry.value();
      } else {
        outside_.insertBack(at, entry.index() - in_planes) = entry.value();
      }
    }
  }
  inside_.finalize();
  outside_.finalize();
}

Vector PlaneRows::sorted(const VectorView& values) const {
  require(values.size() == rows(), "each observed row needs one weight");
  Vector out(rows());
  for (int at = 0; at < rows(); ++at) out[at] = values[row_at_[at]];
  return out;
}

void PlaneRows::read(const Batch& batch, const double* x, int t, int first, int last,
                     double* eta) const {
  const Offset plane = Offset{size_} * batch.width;
  batch.k.gather(rows_of(inside_, first, last), 1, x + t * plane, nullptr, eta);
  batch.k.gather(rows_of(outside_, first, last), 1, x + times_ * plane, eta, eta);
}

// take(row, its batch of predictors)
template <class Take>
void PlaneRows::each_predictor(const Batch& batch, const double* x, Take take) const {
  batch.over(times_, cost(), [&](int begin, int end) {
    double* eta = thread_room(run * batch.width);
    for (int t = begin; t < end; ++t) {
      for (int first = first_row_[t]; first < first_row_[t + 1]; first += run) {
        const int last = std::min(first + run, first_row_[t + 1]);
        read(batch, x, t, first, last, eta);
        for (int at = first; at < last; ++at) {
          take(Offset{row_at_[at]}, eta + (at - first) * batch.width);
        }
      }
    }
  });
}

void PlaneRows::predict(const Batch& batch, const double* x, double* eta) const {
  const int width = batch.width;
  each_predictor(batch, x, [=](Offset row, const double* own) {
    if (width == 1) eta[row] = *own;
    if (width > 1) std::copy_n(own, batch_width, eta + row * batch_width);
  });
}

void PlaneRows::squares(const Batch& batch, const double* x, const Matrix& shares,
                        double* sums) const {
  require(batch.width == batch_width && shares.rows() == batch_width,
          "squares are summed over a whole batch, with a share for each column");
  using Entry = Eigen::Matrix<double, batch_width, 1>;
  const Matrix lists = shares.transpose();
  const Offset many = lists.rows();
  each_predictor(batch, x, [&](Offset row, const double* own) {
    const Entry squared = Eigen::Map<const Entry>(own).cwiseAbs2();
    for (Offset j = 0; j < many; ++j) {
      sums[row * many + j] = squared.dot(Eigen::Map<const Entry>(lists.row(j).data()));
    }
  });
}

void PlaneRows::add_adjoint(const Batch& batch, const double* scales, const double* g,
                            double* y) const {
  const int width = batch.width;
  const auto give = [&](int, int first, int last, double* own) {
    for (int at = first; at < last; ++at) {
      const Offset row = row_at_[at];
      const double scale = scales ? scales[row] : 1;
      for (int k = 0; k < width; ++k) *own++ = scale * g[row * width + k];
    }
  };
  spread(batch, y, [](int, double*) {}, give);
}

}  // namespace hymik
