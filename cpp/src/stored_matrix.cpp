#include "hymik/stored_matrix.hpp"

#include <utility>

#include "compensated.hpp"
#include "parallel.hpp"

namespace hymik {
namespace {

constexpr Offset piece = 1 << 14;
constexpr double entry_flops = 30;  // the time of one scattered access

}  // namespace

void list_couplings(const SparseMatrix& matrix, const Indices& node_of, NodeGraph::Edges& edges) {
  require(matrix.rows() == count(node_of) && matrix.cols() == count(node_of),
          "a precision must be square, with one row for each variable");
  // Remembering who last listed a node drops most repeats, since a node's variables are adjacent.
  Indices listed_by(node_of.size(), -1);
  for (int row = 0; row < matrix.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      const int own = node_of[row], other = node_of[entry.col()];
      if (entry.col() < row && std::exchange(listed_by.at(other), own) != own) {
        edges.emplace_back(own, other);
      }
    }
  }
}

StoredMap::StoredMap(const SparseMatrix& pattern, const Analysis& analysis) {
  require(pattern.isCompressed(), "a precision must be in compressed form");
  for (const bool on_diagonal : {true, false}) {
    for (int row = 0; row < pattern.rows(); ++row) {
      for (int e = pattern.outerIndexPtr()[row]; e < pattern.outerIndexPtr()[row + 1]; ++e) {
        const int column = pattern.innerIndexPtr()[e];
        if (on_diagonal ? column != row : column >= row) continue;
        entries_.push_back(e);
        positions_.push_back(analysis.position(row, column));
      }
    }
    if (on_diagonal) diagonal_ = count(entries_);
  }
}

void StoredMap::add(const SparseMatrix& matrix, double scale, double* storage,
                    const Execution& execution) const {
  const double* values = matrix.valuePtr();
  parallel_for(count(entries_), piece, entry_flops * count(entries_), execution,
               [&](Offset begin, Offset end) {
                 for (Offset i = begin; i < end; ++i)
                   storage[positions_[i]] += scale * values[entries_[i]];
               });
}

double StoredMap::trace(const SparseMatrix& matrix, const double* storage,
                        const Execution& execution) const {
  const double* values = matrix.valuePtr();
  // The terms nearly cancel for a smooth field, so they are summed with their rounding errors.
  std::vector<CompensatedSum> sums(entries_.size() / piece + 1);
  parallel_for(count(entries_), piece, entry_flops * count(entries_), execution,
               [&](Offset begin, Offset end) {
                 CompensatedSum sum;
                 for (Offset i = begin; i < end; ++i) {
                   sum += (i < diagonal_ ? 1 : 2) * storage[positions_[i]] * values[entries_[i]];
                 }
                 sums[begin / piece] = sum;
               });
  CompensatedSum total;
  for (const CompensatedSum& sum : sums) total += sum;
  return total.value();
}

}  // namespace hymik
