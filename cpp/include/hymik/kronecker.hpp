#pragma once

#include "hymik/types.hpp"

namespace hymik {

// left ⊗ right, of shape (left.rows · right.rows, left.cols · right.cols). The index of `right`
// runs fastest. Stored zeros are kept, so the pattern depends on the factors' patterns alone.
SparseMatrix kronecker(const SparseMatrix& left, const SparseMatrix& right);

}  // namespace hymik
