#include "hymik/stored_matrix.hpp"

namespace hymik {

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

void StoredMap::add(const SparseMatrix& matrix, double scale, double* storage) const {
  const double* values = matrix.valuePtr();
  for (int i = 0; i < count(entries_); ++i) storage[positions_[i]] += scale * values[entries_[i]];
}

double StoredMap::trace(const SparseMatrix& matrix, const double* storage) const {
  const double* values = matrix.valuePtr();
  // The two sums nearly cancel for a smooth field, so they are kept in extended precision.
  long double diagonal = 0, lower = 0;
  for (int i = 0; i < diagonal_; ++i) diagonal += storage[positions_[i]] * values[entries_[i]];
  for (int i = diagonal_; i < count(entries_); ++i) {
    lower += storage[positions_[i]] * values[entries_[i]];
  }
  return static_cast<double>(diagonal + 2 * lower);
}

}  // namespace hymik
