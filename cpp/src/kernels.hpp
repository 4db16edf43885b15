// The dense kernels, compiled once for each instruction set and chosen at run time.
// It must define no function; instruction_set.hpp says why.
#pragma once

#include <cstdint>

namespace hymik {

// Entry i lies at offsets[i], or at i · step if there are no offsets.
struct Axis {
  std::int64_t step;
  const int* offsets;
};

// C ← C + scale · B A, or C ← scale · B A.
//
// The columns of A and C come in `slots` whole vectors. B is read one number at a time, so it can
// be transposed or scattered at no cost: no operand is gathered first, and no result scattered.
struct Product {
  int rows, depth, slots;
  double scale;
  bool overwrite;
  double* c;  // (rows, slots)
  Axis c_rows, c_slots;
  const double* b;  // (rows, depth)
  Axis b_rows, b_depth;
  const double* a;  // (depth, slots)
  std::int64_t a_depth, a_slots;
};

struct Kernels {
  int lanes;  // doubles in a vector
  void (*multiply)(const Product& product);
  // For a row-major block (rows, stride), with stride a multiple of the lanes:
  // y[places[i]] -= block[i, :] · x
  void (*subtract_dots)(const double* block, int rows, int stride, const double* x,
                        const int* places, double* y);
  // y -= Σ_i x[places[i]] · block[i, :]
  void (*subtract_rows)(const double* block, int rows, int stride, const double* x,
                        const int* places, double* y);
  // x ← L⁻¹x and x ← L⁻ᵀx, for a lower triangle (order, stride) that is zero above its diagonal.
  void (*solve_lower)(const double* lower, int order, int stride, double* x);
  void (*solve_upper)(const double* lower, int order, int stride, double* x);
};

const Kernels& kernels();

}  // namespace hymik
