// The left-looking factorisation: each panel gathers its sources' updates, then is factorised.
#include <algorithm>
#include <cmath>

#include "dense.hpp"
#include "hymik/factor.hpp"
#include "parallel.hpp"
#include "tuning.hpp"

namespace hymik {
namespace {

constexpr int widest = Tuning::panel_width;

// target -= D · source[begin:, :] · source[begin:end, :]'
//
// The right factor is packed at the target's own columns, with zeros between them, so the kernel
// adds whole vectors straight into the target.
void apply_update(const Analysis& analysis, const Update& update, double* values, double* packed) {
  const Panel& source = analysis.panels[update.source];
  const Panel& target = analysis.panels[update.target];
  const int lanes = kernels().lanes, columns = update.end - update.begin;
  const int* places = analysis.rows.data() + source.rows + update.begin;
  const double* from = values + source.values + Offset{update.begin} * source.stride;
  const int slot_size = source.width * lanes;

  int slot_columns[widest], slots_until[widest], slots = 0;
  for (int i = 0; i < columns; ++i) {
    const int column = places[i] - target.first, lane = column & (lanes - 1);
    if (slots == 0 || slot_columns[slots - 1] != column - lane) {
      const bool full =
          lane == 0 && i + lanes <= columns && places[i + lanes - 1] - places[i] < lanes;
      if (!full) std::fill_n(packed + slots * slot_size, slot_size, 0.0);
      slot_columns[slots++] = column - lane;
    }
    slots_until[i] = slots;
    double* to = packed + (slots - 1) * slot_size + lane;
    const double* row = from + i * source.stride;
    for (int k = 0; k < source.width; ++k) to[k * lanes] = row[k];
  }

  const int* target_rows = analysis.target_rows.data() + update.target_rows;
  const auto subtract = [&](int begin, int end, int used_slots) {
    add_product({end - begin, source.width, used_slots}, -source.sign,
                {values + target.values, listed(target_rows + begin), listed(slot_columns)},
                {from + Offset{begin} * source.stride, every(source.stride)},
                {packed, lanes, slot_size});
  };
  // In the diagonal block, a row needs no column to its right.
  int row = 0;
  for (; row + Tuning::pivot_block < columns; row += Tuning::pivot_block) {
    subtract(row, row + Tuning::pivot_block, slots_until[row + Tuning::pivot_block - 1]);
  }
  subtract(row, source.height() - update.begin, slots);
}

// The Cholesky factor of a small block, in place. Returns the column of a failed pivot, or -1.
int factorise_pivots(double* block, int order, int stride, const double* smallest) {
  for (int j = 0; j < order; ++j) {
    double* row = block + j * stride;
    double pivot = row[j];
    for (int k = 0; k < j; ++k) pivot -= row[k] * row[k];
    if (!(pivot > smallest[j]) || std::isinf(pivot)) return j;
    row[j] = std::sqrt(pivot);
    const double reciprocal = 1 / row[j];
    for (int i = j + 1; i < order; ++i) {
      double* other = block + i * stride;
      double sum = other[j];
      for (int k = 0; k < j; ++k) sum -= other[k] * row[k];
      other[j] = sum * reciprocal;
    }
  }
  return -1;
}

// out (order, columns) = L⁻ᵀ, padded with zeros.
void invert_transposed(const double* lower, int order, int stride, double* out, int columns) {
  std::fill_n(out, order * columns, 0.0);
  for (int i = 0; i < order; ++i) {
    const double* row = lower + i * stride;
    const double reciprocal = out[i * columns + i] = 1 / row[i];
    for (int j = 0; j < i; ++j) {
      double sum = 0;
      for (int k = j; k < i; ++k) sum += row[k] * out[j * columns + k];
      out[j * columns + i] = -sum * reciprocal;
    }
  }
}

// Factorises a panel in strips of a few columns. Returns the column of a failed pivot, or -1.
int factorise_panel(const Panel& panel, double* block, const double* smallest, double* packed) {
  const int lanes = kernels().lanes, stride = panel.stride;
  // A strip is at most three whole vectors, which the kernel reads before it overwrites them.
  const int strip = std::min(3, Tuning::pivot_block / lanes) * lanes;
  for (int first = 0; first < panel.width; first += strip) {
    const int order = std::min(strip, panel.width - first), columns = padded(order);
    const int rows = panel.height() - first;
    double* left = block + first * stride;
    double* corner = left + first;
    if (first > 0) {
      for (int k = 0; k < first; ++k) {
        for (int j = 0; j < columns; ++j)
          packed[k * columns + j] = j < order ? left[j * stride + k] : 0;
      }
      add_product({rows, first, columns / lanes}, -1, {corner, every(stride)},
                  {left, every(stride)}, {packed, columns});
    }
    const int failed = factorise_pivots(corner, order, stride, smallest + first);
    if (failed >= 0) return first + failed;
    if (rows == order) break;
    invert_transposed(corner, order, stride, packed, columns);
    double* under = corner + order * stride;
    set_product({rows - order, order, columns / lanes}, {under, every(stride)},
                {under, every(stride)}, {packed, columns});
  }
  for (int i = 0; i < panel.width; ++i) {
    std::fill(block + i * stride + i + 1, block + (i + 1) * stride, 0.0);
  }
  return -1;
}

}  // namespace

double* Factor::clear(const Execution& execution) {
  factorised_ = inverted_ = false;
  const Offset size = analysis_->storage;
  double* values = values_.reserve(size);
  parallel_for(size, Offset{1} << 18, 2.0 * size, execution,
               [&](Offset begin, Offset end) { std::fill(values + begin, values + end, 0.0); });
  return values;
}

void Factor::factorise(const Execution& execution) {
  const Analysis& analysis = *analysis_;
  double* values = values_.data();
  PanelWalk walk(analysis);
  walk.run(PanelWalk::up, analysis.flops, execution, [&](int index) {
    thread_local Buffer scratch;
    double* packed = scratch.reserve(widest * widest);
    const Panel& panel = analysis.panels[index];
    double* block = values + panel.values;
    double smallest[widest];
    for (int j = 0; j < panel.width; ++j) {
      smallest[j] = Tuning::smallest_pivot * std::abs(block[j * panel.stride + j]);
    }
    for (int k = analysis.incoming[index]; k < analysis.incoming[index + 1]; ++k) {
      const Update& update = analysis.updates[analysis.incoming_updates[k]];
      walk.wait_for(update.source);
      apply_update(analysis, update, values, packed);
    }
    if (panel.sign < 0) {
      std::transform(block, block + panel.height() * panel.stride, block, std::negate<>());
    }
    const int failed = factorise_panel(panel, block, smallest, packed);
    if (failed >= 0) {
      const int variable = analysis.variable_at[panel.first + failed];
      throw NotPositiveDefinite("the matrix is not positive definite: the pivot of variable " +
                                    std::to_string(variable) + " is not positive",
                                variable);
    }
  });
  factorised_ = true;
}

void Factor::require_factorised() const {
  if (!factorised_) throw std::runtime_error("there is no factor: it failed, or was inverted");
}

double Factor::log_abs_determinant() const {
  require_factorised();
  // A running product with its exponent kept apart needs one logarithm, and rounds less.
  double product = 1;
  Offset exponents = 0;
  for (const Panel& panel : analysis_->panels) {
    for (int j = 0; j < panel.width; ++j) {
      product *= values_.data()[panel.values + j * panel.stride + j];
      if (product < 1e-100 || product > 1e100) {
        int exponent;
        product = std::frexp(product, &exponent);
        exponents += exponent;
      }
    }
  }
  return 2 * (std::log(product) + static_cast<double>(exponents) * std::log(2.0));
}

}  // namespace hymik
