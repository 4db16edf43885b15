#include "batch.hpp"

namespace hymik {

Batch::Batch(Offset columns, const Execution& execution)
    : k(columns == 1 ? batch_kernels().single : batch_kernels().wide),
      width(k.width),
      execution(execution) {
  require(columns == width, "a batch has one column or eight");
}

void Sum::flush(const Batch& batch, int size, const double* from, double* y) {
  batch.k.combine(count(scales_), scales_.data(), planes_.data(), size, from, y);
  scales_.clear();
  planes_.clear();
}

PlanePenalties::PlanePenalties(std::vector<SparseMatrix> matrices)
    : matrices_(std::move(matrices)) {
  require(!matrices_.empty() && size() > 0, "a plane needs variables and a penalty");
  for (SparseMatrix& matrix : matrices_) {
    require(matrix.rows() == size() && matrix.cols() == size(),
            "the penalties of a plane must be square and of one order");
    matrix.makeCompressed();
    int begin = size(), end = 0;
    for (int row = 0; row < size(); ++row) {
      for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
        begin = std::min({begin, row, entry.index()});
        end = std::max({end, row + 1, entry.index() + 1});
      }
    }
    ranges_.emplace_back(std::min(begin, end), end);
  }
}

void PlanePenalties::check(const std::vector<SparseMatrix>& in_time, int times) const {
  require(in_time.size() == matrices_.size(), "each penalty of a plane needs one matrix in time");
  for (const SparseMatrix& matrix : in_time) {
    require(matrix.rows() == times && matrix.cols() == times,
            "a matrix in time must have a row and a column for each plane");
  }
}

double* thread_room(Offset values) {
  thread_local Buffer room;
  return room.reserve(values);
}

}  // namespace hymik
