#include "hymik/gaussian.hpp"

#include <algorithm>

namespace hymik {
namespace {

std::shared_ptr<const KrigingPlan> plan_for(const SparseMatrix& precision, SparseMatrix constraints,
                                            Indices pins) {
  const Grouping grouping = Grouping::singletons(static_cast<int>(precision.rows()));
  NodeGraph::Edges couplings;
  list_couplings(precision, grouping.node_of, couplings);
  return std::make_shared<const KrigingPlan>(grouping, std::move(couplings), std::move(constraints),
                                             std::move(pins));
}

bool same_pattern(const SparseMatrix& a, const SparseMatrix& b) {
  return a.rows() == b.rows() && a.cols() == b.cols() && a.nonZeros() == b.nonZeros() &&
         std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.rows() + 1, b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

}  // namespace

Gaussian::Gaussian(const SparseMatrix& precision, SparseMatrix constraints, Indices pins,
                   const Execution& execution)
    : pattern_(precision),
      factor_(plan_for(precision, std::move(constraints), std::move(pins))),
      map_(precision, analysis()) {
  refactor(precision, execution);
}

Gaussian::Gaussian(const SparseMatrix& precision, const Execution& execution)
    : Gaussian(precision, SparseMatrix(0, precision.cols()), {}, execution) {}

void Gaussian::refactor(const SparseMatrix& precision, const Execution& execution) {
  require(precision.isCompressed() && same_pattern(precision, pattern_),
          "the pattern of the precision has changed");
  map_.add(precision, 1, factor_.clear(execution), execution);
  factor_.factorise(execution);
}

Vector Gaussian::variances(const Execution& execution) {
  const double* covariance = factor_.selected_covariance(execution);
  Vector diagonal(pattern_.rows());
  // A variable that the constraints hold at zero can come out a rounding error below it.
  for (int i = 0; i < diagonal.size(); ++i) {
    diagonal[i] = std::max(0.0, covariance[analysis().position(i, i)]);
  }
  return diagonal;
}

SparseMatrix Gaussian::selected_inverse(const Execution& execution) {
  const double* covariance = factor_.selected_covariance(execution);
  SparseMatrix selected = pattern_;
  for (int row = 0; row < selected.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(selected, row); entry; ++entry) {
      entry.valueRef() = covariance[analysis().position(row, static_cast<int>(entry.col()))];
    }
  }
  return selected;
}

}  // namespace hymik
