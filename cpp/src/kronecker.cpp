#include "hymik/kronecker.hpp"

#include <limits>

namespace hymik {

SparseMatrix kronecker(const SparseMatrix& left, const SparseMatrix& right) {
  const Offset rows = Offset{left.rows()} * right.rows();
  const Offset columns = Offset{left.cols()} * right.cols();
  const Offset entries = Offset{left.nonZeros()} * right.nonZeros();
  require(std::max({rows, columns, entries}) < std::numeric_limits<int>::max(),
          "the Kronecker product would have more than 2^31 rows, columns or entries");
  SparseMatrix product(rows, columns);
  product.reserve(entries);
  for (Offset row = 0; row < rows; ++row) {
    product.startVec(row);
    for (SparseMatrix::InnerIterator a(left, row / right.rows()); a; ++a) {
      for (SparseMatrix::InnerIterator b(right, row % right.rows()); b; ++b) {
        product.insertBack(row, a.col() * right.cols() + b.col()) = a.value() * b.value();
      }
    }
  }
  product.finalize();
  return product;
}

}  // namespace hymik
