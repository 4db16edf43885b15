#include "hymik/joint.hpp"

#include <algorithm>
#include <limits>

namespace hymik {
namespace {

void require_addressable(double entries) {
  require(entries < std::numeric_limits<int>::max(),
          "the joint precision would have more than 2^31 entries");
}

}  // namespace

SparseMatrix projector(const SparseMatrix& rows) {
  double entries = 0;
  for (int row = 0; row < rows.rows(); ++row) {
    const double length = static_cast<double>(rows.innerVector(row).nonZeros());
    entries += length * length;
  }
  require_addressable(std::min(entries, double(rows.cols()) * double(rows.cols())) + rows.cols());
  SparseMatrix identity(rows.cols(), rows.cols());
  identity.setIdentity();
  return identity - SparseMatrix(SparseMatrix(rows.transpose()) * rows);
}

SparseMatrix joint_precision(const SparseMatrix& projector, const SparseMatrix& precision,
                             double kappa) {
  const Offset n = projector.rows();
  require(projector.cols() == n && precision.rows() == n && precision.cols() == n,
          "the projector and the precision must be square, and of one order");
  require_addressable(2.0 * n + 3.0 * projector.nonZeros() + precision.nonZeros());
  const SparseMatrix corner = kappa * projector + precision;
  SparseMatrix joint(2 * n, 2 * n);
  joint.reserve(n + 2 * projector.nonZeros() + corner.nonZeros());
  const auto append = [&](Offset row, const SparseMatrix& block, Offset first, double scale) {
    for (SparseMatrix::InnerIterator entry(block, row % n); entry; ++entry) {
      joint.insertBack(row, first + entry.col()) = scale * entry.value();
    }
  };
  for (Offset row = 0; row < 2 * n; ++row) {
    joint.startVec(row);
    if (row < n) {
      joint.insertBack(row, row) = kappa;
      append(row, projector, n, -kappa);
    } else {
      append(row, projector, 0, -kappa);
      append(row, corner, n, 1);
    }
  }
  joint.finalize();
  return joint;
}

}  // namespace hymik
