// Sparse kernels on batches of vectors, compiled once for each instruction set.
// It must define no function; instruction_set.hpp says why.
//
// A batch is (entries, width), row by row, so that vector lanes run across its columns.
#pragma once

#include <cstdint>

namespace hymik {

constexpr int batch_width = 8;

// Some rows of a CSR matrix M.
struct Rows {
  int count;
  const int* starts;
  const int* columns;
  const double* values;
};

struct BatchKernels {
  int width;
  // y ← scale · Mx + from, where `from` may be y itself, or null for zero.
  void (*gather)(const Rows& rows, double scale, const double* x, const double* from, double* y);
  // y ← y + scale · M'x
  void (*scatter)(const Rows& rows, double scale, const double* x, double* y);
  // y ← Σ_u scales[u] · x[u] + from
  void (*combine)(int terms, const double* scales, const double* const* x, int size,
                  const double* from, double* y);
  // y ← weights ∘ x + from, with one weight for each entry.
  void (*weigh)(const double* weights, const double* x, int size, const double* from, double* y);
  // x ← (LDL')⁻¹x. Row j of `below` is the column of L for the variable order[j].
  void (*solve)(const Rows& below, const int* order, const double* inverse_pivots, double* x);
  // For each column: sums ← x'y, and y ← a·x + b·y.
  void (*dot)(const double* x, const double* y, int size, double* sums);
  void (*blend)(const double* a, const double* x, const double* b, int size, double* y);
};

struct BatchKernelPair {
  BatchKernels single, wide;
};

const BatchKernelPair& batch_kernels();

}  // namespace hymik
