#include "dense.hpp"

#include <algorithm>

#include "tuning.hpp"

namespace hymik {
namespace {

constexpr int solve_block = 4;

void subtract_scaled(double scale, const double* from, double* to, int columns) {
  for (int j = 0; j < columns; ++j) to[j] -= scale * from[j];
}

void divide(double* row, double by, int columns) {
  const double reciprocal = 1 / by;
  for (int j = 0; j < columns; ++j) row[j] *= reciprocal;
}

}  // namespace

void add_lower_product(int order, int depth, double scale, double* c, int stride, Left b, Right a) {
  for (int row = 0; row < order; row += Tuning::pivot_block) {
    const int end = std::min(order, row + Tuning::pivot_block);
    add_product({end - row, depth, slots_for(end)}, scale,
                {c + Offset{row} * stride, every(stride)},
                {b.data + row * b.rows.step, b.rows, b.depth}, a);
  }
}

void solve_lower_many(const double* lower, int order, int stride, double* x, int columns,
                      bool triangular) {
  for (int first = 0; first < order; first += solve_block) {
    const int end = std::min(order, first + solve_block);
    const int used = triangular ? padded(end) : columns;
    if (first > 0) {
      add_product({end - first, first, slots_for(triangular ? first : columns)}, -1,
                  {x + first * columns, every(columns)}, {lower + first * stride, every(stride)},
                  {x, columns});
    }
    for (int i = first; i < end; ++i) {
      for (int k = first; k < i; ++k) {
        subtract_scaled(lower[i * stride + k], x + k * columns, x + i * columns, used);
      }
      divide(x + i * columns, lower[i * stride + i], used);
    }
  }
}

void solve_upper_many(const double* lower, int order, int stride, double* x, int columns) {
  for (int end = order; end > 0; end -= solve_block) {
    const int first = std::max(0, end - solve_block);
    if (end < order) {
      add_product(
          {end - first, order - end, slots_for(columns)}, -1, {x + first * columns, every(columns)},
          {lower + end * stride + first, every(1), every(stride)}, {x + end * columns, columns});
    }
    for (int i = end - 1; i >= first; --i) {
      for (int k = i + 1; k < end; ++k) {
        subtract_scaled(lower[k * stride + i], x + k * columns, x + i * columns, columns);
      }
      divide(x + i * columns, lower[i * stride + i], columns);
    }
  }
}

void mirror_lower(double* block, int order, int stride) {
  for (Offset i = 1; i < order; ++i) {
    for (Offset j = 0; j < i; ++j) block[j * stride + i] = block[i * stride + j];
  }
}

}  // namespace hymik
