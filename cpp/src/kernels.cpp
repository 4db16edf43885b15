// Compiled once for each instruction set, under the rules of instruction_set.hpp.
#include "kernels.hpp"

#include "pack.hpp"

namespace hymik {
namespace {

using Offset = std::int64_t;

// A tile of rows × slots accumulators, its slots of A and one entry of B fill the registers.
constexpr int rows_for_three = vector_registers == 32 ? 8 : 4;
constexpr int rows_for_fewer = vector_registers == 32 ? 8 : 6;
constexpr int row_block = vector_registers == 32 ? 24 : 12;

HYMIK_INLINE Offset along(const Axis& axis, int index) {
  return axis.offsets ? axis.offsets[index] : index * axis.step;
}

template <int Rows, int Slots, bool Scattered>
HYMIK_INLINE void tile(const Product& p, int row, int slot) {
  const double* b[Rows];
  Pack sums[Rows][Slots];
  HYMIK_UNROLL for (int i = 0; i < Rows; ++i) {
    b[i] = p.b + along(p.b_rows, row + i);
    HYMIK_UNROLL for (int s = 0; s < Slots; ++s) sums[i][s] = Pack{};
  }
  const Offset a_slots = p.a_slots, a_depth = p.a_depth, b_step = p.b_depth.step;
  const int* b_offsets = p.b_depth.offsets;
  const double* a = p.a + slot * a_slots;
  Offset at = 0;
  for (int k = 0, depth = p.depth; k < depth; ++k, a += a_depth, at += b_step) {
    if (Scattered) at = b_offsets[k];
    Pack right[Slots];
    HYMIK_UNROLL for (int s = 0; s < Slots; ++s) right[s] = load(a + s * a_slots);
    HYMIK_UNROLL for (int i = 0; i < Rows; ++i) {
      const double left = b[i][at];
      HYMIK_UNROLL for (int s = 0; s < Slots; ++s) sums[i][s] += left * right[s];
    }
  }
  Offset columns[Slots];
  double* c[Rows];
  HYMIK_UNROLL for (int s = 0; s < Slots; ++s) columns[s] = along(p.c_slots, slot + s);
  HYMIK_UNROLL for (int i = 0; i < Rows; ++i) c[i] = p.c + along(p.c_rows, row + i);
  const double scale = p.scale;
  if (p.overwrite) {
    HYMIK_UNROLL for (int i = 0; i < Rows; ++i) {
      HYMIK_UNROLL for (int s = 0; s < Slots; ++s) store(c[i] + columns[s], scale * sums[i][s]);
    }
  } else {
    HYMIK_UNROLL for (int i = 0; i < Rows; ++i) {
      HYMIK_UNROLL for (int s = 0; s < Slots; ++s) {
        store(c[i] + columns[s], load(c[i] + columns[s]) + scale * sums[i][s]);
      }
    }
  }
}

template <int Rows, int Slots, bool Scattered>
void tiles(const Product& p, int row, int end, int slot) {
  for (; row + Rows <= end; row += Rows) tile<Rows, Slots, Scattered>(p, row, slot);
  if constexpr (Rows > 1) {
    if (row < end) tiles<Rows - 1, Slots, Scattered>(p, row, end, slot);
  }
}

HYMIK_INLINE void prefetch(const double* first, const double* last) {
  for (; first < last + 8; first += 8) prefetch(first);
}

// Asks for the rows [begin, end) of B and C. They are too short for the hardware to see coming.
HYMIK_INLINE void prefetch_rows(const Product& p, int begin, int end) {
  const Offset b_first = along(p.b_depth, 0), b_last = along(p.b_depth, p.depth - 1);
  const Offset c_first = along(p.c_slots, 0), c_last = along(p.c_slots, p.slots - 1);
  const bool b_compact = b_last - b_first < 4 * p.depth,
             c_compact = c_last - c_first < 32 * p.slots;
  for (int row = begin; row < end; ++row) {
    const double* b = p.b + along(p.b_rows, row);
    const double* c = p.c + along(p.c_rows, row);
    if (b_compact) prefetch(b + b_first, b + b_last);
    if (c_compact) prefetch(c + c_first, c + c_last);
  }
}

template <bool Scattered>
void multiply_blocks(const Product& p) {
  const bool streams = p.depth >= 16 && p.rows > row_block;
  // With one group of slots there is nothing to reuse, so the rows need no blocking.
  const int block = p.slots <= 3 && !streams ? p.rows : row_block;
  const int share = (3 * row_block + p.slots - 1) / (p.slots | 1) + 1;
  for (int row = 0; row < p.rows; row += block) {
    const int end = row + block < p.rows ? row + block : p.rows;
    const int next_end = end + block < p.rows ? end + block : p.rows;
    for (int slot = 0, asked = end; slot < p.slots;) {
      if (streams && asked < next_end) {
        const int until = asked + share < next_end ? asked + share : next_end;
        prefetch_rows(p, asked, until);
        asked = until;
      }
      // A single slot has too few accumulators to hide the latency, so four go as two and two.
      const int left = p.slots - slot;
      if (left == 1) {
        tiles<rows_for_fewer, 1, Scattered>(p, row, end, slot);
        slot += 1;
      } else if (left == 2 || left == 4) {
        tiles<rows_for_fewer, 2, Scattered>(p, row, end, slot);
        slot += 2;
      } else {
        tiles<rows_for_three, 3, Scattered>(p, row, end, slot);
        slot += 3;
      }
    }
  }
}

void multiply(const Product& p) {
  p.b_depth.offsets ? multiply_blocks<true>(p) : multiply_blocks<false>(p);
}

template <int Rows>
HYMIK_INLINE void dots(const double* block, int stride, int length, const double* x, double* out) {
  Pack sums[Rows] = {};
  for (int j = 0; j < length; j += lanes) {
    const Pack right = load(x + j);
    HYMIK_UNROLL for (int i = 0; i < Rows; ++i) sums[i] += load(block + i * stride + j) * right;
  }
  HYMIK_UNROLL for (int i = 0; i < Rows; ++i) out[i] = total(sums[i]);
}

void subtract_dots(const double* block, int rows, int stride, const double* x, const int* places,
                   double* y) {
  double out[4];
  int row = 0;
  for (; row + 4 <= rows; row += 4, block += 4 * stride) {
    dots<4>(block, stride, stride, x, out);
    HYMIK_UNROLL for (int i = 0; i < 4; ++i) y[places[row + i]] -= out[i];
  }
  for (; row < rows; ++row, block += stride) {
    dots<1>(block, stride, stride, x, out);
    y[places[row]] -= out[0];
  }
}

void subtract_rows(const double* block, int rows, int stride, const double* x, const int* places,
                   double* y) {
  int row = 0;
  for (; row + 8 <= rows; row += 8, block += 8 * stride) {
    double left[8];
    HYMIK_UNROLL for (int i = 0; i < 8; ++i) left[i] = x[places[row + i]];
    for (int j = 0; j < stride; j += lanes) {
      Pack sums[2] = {};
      HYMIK_UNROLL for (int i = 0; i < 8; ++i) {
        sums[i % 2] += left[i] * load(block + i * stride + j);
      }
      store(y + j, load(y + j) - (sums[0] + sums[1]));
    }
  }
  for (; row < rows; ++row, block += stride) {
    const double left = x[places[row]];
    for (int j = 0; j < stride; j += lanes) store(y + j, load(y + j) - left * load(block + j));
  }
}

void solve_lower(const double* lower, int order, int stride, double* x) {
  for (int i = 0; i < order; ++i, lower += stride) {
    // Whole vectors reach back only to entries written a while ago, which keeps stores forwarded.
    const int whole = i < 2 * lanes ? 0 : (i / lanes - 1) * lanes;
    const double reciprocal = 1 / lower[i];
    double sum = 0;
    if (whole) dots<1>(lower, stride, whole, x, &sum);
    for (int j = whole; j < i; ++j) sum += lower[j] * x[j];
    x[i] = (x[i] - sum) * reciprocal;
  }
}

void solve_upper(const double* lower, int order, int stride, double* x) {
  for (int i = order - 1; i >= 0; --i) {
    const double* row = lower + i * stride;
    const double value = x[i] *= 1 / row[i];
    const int whole = i / lanes * lanes;
    for (int j = i - 1; j >= whole; --j) x[j] -= value * row[j];
    for (int j = whole - lanes; j >= 0; j -= lanes) {
      store(x + j, load(x + j) - value * load(row + j));
    }
  }
}

}  // namespace

HYMIK_PROVIDE(Kernels, kernels, lanes, multiply, subtract_dots, subtract_rows, solve_lower,
              solve_upper)

}  // namespace hymik
