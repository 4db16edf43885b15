// The z-model of Aanes and Storvik (2023), which builds the constraints A₁δ = 0 into a precision.
#pragma once

#include "hymik/types.hpp"

namespace hymik {

// Z = I - A₁'A₁, (n, n), for `rows` = A₁ (k, n) with orthonormal rows.
SparseMatrix projector(const SparseMatrix& rows);

// The precision of (δ, δ*), where δ* has the precision Q and δ | δ* ~ N(Zδ*, I/κ):
//
//     Q_J = |  κI    -κZ    |
//           | -κZ   κZ + Q  |        of shape (2n, 2n).
SparseMatrix joint_precision(const SparseMatrix& projector, const SparseMatrix& precision,
                             double kappa);

}  // namespace hymik
