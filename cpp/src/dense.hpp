// Small dense operations on row-major blocks whose rows are padded to whole vectors.
#pragma once

#include "hymik/types.hpp"
#include "kernels.hpp"

namespace hymik {

inline int slots_for(int columns) { return (columns + kernels().lanes - 1) / kernels().lanes; }
inline int padded(int columns) { return slots_for(columns) * kernels().lanes; }

inline Axis every(Offset step) { return {step, nullptr}; }
inline Axis listed(const int* offsets) { return {0, offsets}; }

// The operands of C ← C + scale · B A; see Product.
struct Result {
  double* data;
  Axis rows;
  Axis slots = every(kernels().lanes);
};
struct Left {
  const double* data;
  Axis rows;
  Axis depth = every(1);
};
struct Right {
  const double* data;
  Offset depth;
  Offset slots = kernels().lanes;
};
struct Shape {
  int rows, depth, slots;
};

inline void multiply(Shape shape, double scale, bool overwrite, Result c, Left b, Right a) {
  kernels().multiply({shape.rows, shape.depth, shape.slots, scale, overwrite, c.data, c.rows,
                      c.slots, b.data, b.rows, b.depth, a.data, a.depth, a.slots});
}
// C += scale · B A
inline void add_product(Shape shape, double scale, Result c, Left b, Right a) {
  multiply(shape, scale, false, c, b, a);
}
// C = B A
inline void set_product(Shape shape, Result c, Left b, Right a) {
  multiply(shape, 1, true, c, b, a);
}

// C += scale · B A for a square C (order, stride), skipping most of what lies above the diagonal.
// The rows of B must be evenly spaced.
void add_lower_product(int order, int depth, double scale, double* c, int stride, Left b, Right a);

// X ← L⁻¹X and X ← L⁻ᵀX, for L (order, stride) and X (order, columns) with padded columns.
// If `triangular`, X is lower triangular on entry.
void solve_lower_many(const double* lower, int order, int stride, double* x, int columns,
                      bool triangular = false);
void solve_upper_many(const double* lower, int order, int stride, double* x, int columns);

// Copies a square block's lower triangle onto its upper one.
void mirror_lower(double* block, int order, int stride);

}  // namespace hymik
