// Takahashi's recursion, panel by panel from the root down. For a panel with columns J and rows R
// under them, and Y = L_RJ L_JJ⁻¹:
//
//     Σ_RJ = -Σ_RR Y        Σ_JJ = D_J L_JJ⁻ᵀ L_JJ⁻¹ - Σ_RJ' Y.
//
// Σ_RR lies in the panels that this one updates, and is read where it lies.
#include <algorithm>

#include "dense.hpp"
#include "hymik/factor.hpp"
#include "parallel.hpp"
#include "tuning.hpp"

namespace hymik {
namespace {

class PanelInverse {
 public:
  PanelInverse(const Analysis& analysis, int index, const double* factor, double* inverse)
      : analysis_(analysis),
        panel_(analysis.panels[index]),
        inverse_(inverse),
        block_(inverse + panel_.values),
        lanes_(kernels().lanes),
        slots_(panel_.stride / lanes_),
        slot_size_(Offset{panel_.below} * lanes_) {
    thread_local Buffer triangle_buffer, y_buffer;
    const int width = panel_.width, stride = panel_.stride;
    const double* lower = factor + panel_.values;
    double* triangle = triangle_buffer.zeros(width * stride);
    for (int j = 0; j < width; ++j) triangle[j * stride + j] = 1;
    solve_lower_many(lower, width, stride, triangle, stride, true);

    // Y is stored slot by slot, so that the products stream through it.
    y_ = y_buffer.reserve(slots_ * slot_size_);
    for (int row = 0; row < panel_.below; row += Tuning::depth) {
      for (int slot = 0; slot < slots_; slot += 3) {
        const int first = slot * lanes_;  // L_JJ⁻¹ is zero above this row
        set_product({std::min(Tuning::depth, panel_.below - row), width - first,
                     std::min(3, slots_ - slot)},
                    {y_ + slot * slot_size_ + row * lanes_, every(lanes_), every(slot_size_)},
                    {lower + (width + row) * stride + first, every(stride)},
                    {triangle + first * stride + first, stride});
      }
    }
    std::fill_n(block_, panel_.height() * stride, 0.0);
    add_lower_product(width, width, panel_.sign, block_, stride,
                      {triangle, every(1), every(stride)}, {triangle, stride});
  }

  // Subtracts from Σ_RJ the part of Σ_RR Y that the update's target holds.
  void pull(const Update& update) const {
    const Panel& target = analysis_.panels[update.target];
    const double* held = inverse_ + target.values;
    const int* held_rows = analysis_.target_rows.data() + update.target_rows;
    const int columns = update.end - update.begin;
    int held_columns[Tuning::panel_width];
    for (int i = 0; i < columns; ++i) {
      held_columns[i] = analysis_.rows[panel_.rows + update.begin + i] - target.first;
    }
    for (int begin = update.begin, end; begin < panel_.height(); begin = end) {
      const int mirrored = std::max(begin, update.end);
      end = std::min(panel_.height(), mirrored + Tuning::depth);
      add_product({end - begin, columns, slots_}, -1, rows_from(begin),
                  {held, listed(held_rows + (begin - update.begin)), listed(held_columns)},
                  y_from(update.begin));
      // Entries under the target's diagonal block also stand for their mirror images.
      if (mirrored == end) break;
      add_product({columns, end - mirrored, slots_}, -1, rows_from(update.begin),
                  {held, listed(held_columns), listed(held_rows + (mirrored - update.begin))},
                  y_from(mirrored));
    }
  }

  void finish() const {
    for (int row = panel_.width; row < panel_.height(); row += Tuning::depth) {
      add_lower_product(panel_.width, std::min(Tuning::depth, panel_.height() - row), -1, block_,
                        panel_.stride, {rows_from(row).data, every(1), every(panel_.stride)},
                        y_from(row));
    }
    mirror_lower(block_, panel_.width, panel_.stride);
  }

 private:
  Result rows_from(int row) const { return {block_ + row * panel_.stride, every(panel_.stride)}; }
  Right y_from(int row) const { return {y_ + (row - panel_.width) * lanes_, lanes_, slot_size_}; }

  const Analysis& analysis_;
  const Panel& panel_;
  const double* inverse_;
  double* block_;
  int lanes_, slots_;
  Offset slot_size_;
  double* y_;
};

}  // namespace

const double* Factor::selected_inverse(const Execution& execution) {
  if (inverted_) return (factorised_ ? inverse_ : values_).data();
  require_factorised();
  invert(inverse_.reserve(analysis_->storage), execution);
  inverted_ = true;
  return inverse_.data();
}

void Factor::invert_in_place(const Execution& execution) {
  require_factorised();
  factorised_ = inverted_ = false;
  invert(values_.data(), execution);
  inverted_ = true;
}

// A panel has read all of its part of the factor before it writes any of the inverse.
void Factor::invert(double* inverse, const Execution& execution) const {
  const Analysis& analysis = *analysis_;
  PanelWalk walk(analysis);
  walk.run(PanelWalk::down, 2 * analysis.flops, execution, [&](int index) {
    const PanelInverse panel(analysis, index, values_.data(), inverse);
    // The farthest target was finished first.
    for (int u = analysis.outgoing[index + 1] - 1; u >= analysis.outgoing[index]; --u) {
      walk.wait_for(analysis.updates[u].target);
      panel.pull(analysis.updates[u]);
    }
    panel.finish();
  });
}

}  // namespace hymik
