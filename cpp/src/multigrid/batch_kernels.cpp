// Compiled once for each instruction set, under the rules of instruction_set.hpp.
#include "batch_kernels.hpp"

#include "../pack.hpp"

namespace hymik {
namespace {

using Offset = std::int64_t;

// One entry of a single vector, and below that of a batch. Both have the same operations.
struct Single {
  static constexpr int width = 1;
  double value;

  static HYMIK_INLINE Single zero() { return {0}; }
  static HYMIK_INLINE Single at(const double* x, Offset i) { return {x[i]}; }
  HYMIK_INLINE void put(double* x, Offset i) const { x[i] = value; }
  HYMIK_INLINE void add(double scale, const Single& other) { value += scale * other.value; }
  HYMIK_INLINE void add(const Single& a, const Single& b) { value += a.value * b.value; }
};

struct Wide {
  static constexpr int width = batch_width, packs = width / lanes;
  Pack value[packs];

  static HYMIK_INLINE Wide zero() {
    Wide entry;
    HYMIK_UNROLL for (int p = 0; p < packs; ++p) entry.value[p] = Pack{};
    return entry;
  }
  static HYMIK_INLINE Wide at(const double* x, Offset i) {
    Wide entry;
    HYMIK_UNROLL for (int p = 0; p < packs; ++p) entry.value[p] = load(x + i * width + p * lanes);
    return entry;
  }
  HYMIK_INLINE void put(double* x, Offset i) const {
    HYMIK_UNROLL for (int p = 0; p < packs; ++p) store(x + i * width + p * lanes, value[p]);
  }
  HYMIK_INLINE void add(double scale, const Wide& other) {
    HYMIK_UNROLL for (int p = 0; p < packs; ++p) value[p] += scale * other.value[p];
  }
  HYMIK_INLINE void add(const Wide& a, const Wide& b) {
    HYMIK_UNROLL for (int p = 0; p < packs; ++p) value[p] += a.value[p] * b.value[p];
  }
};

template <class Entry>
HYMIK_INLINE Entry start(const double* from, Offset i) {
  return from ? Entry::at(from, i) : Entry::zero();
}

// Two running sums hide the latency of the additions.
template <class Entry>
HYMIK_INLINE Entry row_sum(const Rows& rows, int i, const double* x) {
  Entry even = Entry::zero(), odd = Entry::zero();
  int e = rows.starts[i];
  const int end = rows.starts[i + 1];
  for (; e + 1 < end; e += 2) {
    even.add(rows.values[e], Entry::at(x, rows.columns[e]));
    odd.add(rows.values[e + 1], Entry::at(x, rows.columns[e + 1]));
  }
  if (e < end) even.add(rows.values[e], Entry::at(x, rows.columns[e]));
  even.add(1.0, odd);
  return even;
}

template <class Entry>
HYMIK_INLINE void row_spread(const Rows& rows, int i, const Entry& source, double* y) {
  for (int e = rows.starts[i], end = rows.starts[i + 1]; e < end; ++e) {
    const int column = rows.columns[e];
    Entry target = Entry::at(y, column);
    target.add(rows.values[e], source);
    target.put(y, column);
  }
}

template <class Entry>
void gather(const Rows& given, double scale, const double* x, const double* from, double* y) {
  const Rows rows = given;  // a copy, which no store can be taken to change
  for (int i = 0; i < rows.count; ++i) {
    Entry sum = start<Entry>(from, i);
    sum.add(scale, row_sum<Entry>(rows, i, x));
    sum.put(y, i);
  }
}

template <class Entry>
void scatter(const Rows& given, double scale, const double* x, double* y) {
  const Rows rows = given;
  for (int i = 0; i < rows.count; ++i) {
    Entry source = Entry::zero();
    source.add(scale, Entry::at(x, i));
    row_spread(rows, i, source, y);
  }
}

template <class Entry>
void combine(int terms, const double* scales, const double* const* x, int size, const double* from,
             double* y) {
  const Offset values = Offset{size} * Entry::width, whole = values / Wide::width;
  for (Offset i = 0; i < whole; ++i) {
    Wide sum = start<Wide>(from, i);
    for (int u = 0; u < terms; ++u) sum.add(scales[u], Wide::at(x[u], i));
    sum.put(y, i);
  }
  for (Offset i = whole * Wide::width; i < values; ++i) {
    Single sum = start<Single>(from, i);
    for (int u = 0; u < terms; ++u) sum.add(scales[u], Single::at(x[u], i));
    sum.put(y, i);
  }
}

template <class Entry>
void weigh(const double* weights, const double* x, int size, const double* from, double* y) {
  for (int i = 0; i < size; ++i) {
    Entry sum = start<Entry>(from, i);
    sum.add(weights[i], Entry::at(x, i));
    sum.put(y, i);
  }
}

template <class Entry>
void solve(const Rows& given, const int* order, const double* inverse_pivots, double* x) {
  const Rows below = given;
  for (int j = 0; j < below.count; ++j) {
    Entry source = Entry::zero();
    source.add(-1.0, Entry::at(x, order[j]));
    row_spread(below, j, source, x);
  }
  for (int j = below.count - 1; j >= 0; --j) {
    Entry value = Entry::zero();
    value.add(inverse_pivots[j], Entry::at(x, order[j]));
    value.add(-1.0, row_sum<Entry>(below, j, x));
    value.put(x, order[j]);
  }
}

template <class Entry>
void dot(const double* x, const double* y, int size, double* sums) {
  Entry sum = Entry::zero();
  for (int i = 0; i < size; ++i) sum.add(Entry::at(x, i), Entry::at(y, i));
  sum.put(sums, 0);
}

template <class Entry>
void blend(const double* a, const double* x, const double* b, int size, double* y) {
  const Entry of_x = Entry::at(a, 0), of_y = Entry::at(b, 0);
  for (int i = 0; i < size; ++i) {
    Entry sum = Entry::zero();
    sum.add(of_x, Entry::at(x, i));
    sum.add(of_y, Entry::at(y, i));
    sum.put(y, i);
  }
}

template <class Entry>
constexpr BatchKernels table() {
  return {Entry::width, gather<Entry>, scatter<Entry>, combine<Entry>,
          weigh<Entry>, solve<Entry>,  dot<Entry>,     blend<Entry>};
}

}  // namespace

HYMIK_PROVIDE(BatchKernelPair, batch_kernels, table<Single>(), table<Wide>())

}  // namespace hymik
