// Triangular solves: up the tree with L, then down it with D and L'.
#include <algorithm>

#include "dense.hpp"
#include "hymik/factor.hpp"
#include "parallel.hpp"
#include "tuning.hpp"

namespace hymik {
namespace {

void wait_for_targets(const Analysis& analysis, int panel, const PanelWalk& walk) {
  // The parent finishes after all of its own targets, which include the rest of this panel's.
  const int first = analysis.outgoing[panel];
  if (first < analysis.outgoing[panel + 1]) walk.wait_for(analysis.updates[first].target);
}

// The sweeps for many right-hand sides, on x (places, columns) with padded columns.
struct Sweeps {
  const Analysis& analysis;
  const double* values;
  double* x;
  int columns;

  double* rows_of(const Panel& panel) const { return x + Offset{panel.first} * columns; }

  void forward(int index, const PanelWalk& walk) const {
    const Panel& panel = analysis.panels[index];
    int offsets[Tuning::panel_width];
    for (int k = analysis.incoming[index]; k < analysis.incoming[index + 1]; ++k) {
      const Update& update = analysis.updates[analysis.incoming_updates[k]];
      const Panel& source = analysis.panels[update.source];
      for (int i = update.begin; i < update.end; ++i) {
        offsets[i - update.begin] = (analysis.rows[source.rows + i] - panel.first) * columns;
      }
      walk.wait_for(update.source);
      add_product({update.end - update.begin, source.width, slots_for(columns)}, -1,
                  {rows_of(panel), listed(offsets)},
                  {values + source.values + update.begin * source.stride, every(source.stride)},
                  {rows_of(source), columns});
    }
    solve_lower_many(values + panel.values, panel.width, panel.stride, rows_of(panel), columns);
  }

  void backward(int index, const PanelWalk& walk) const {
    thread_local Buffer scratch;
    double* gathered = scratch.reserve(Tuning::depth * columns);
    const Panel& panel = analysis.panels[index];
    double* own = rows_of(panel);
    if (panel.sign < 0) std::transform(own, own + panel.width * columns, own, std::negate<>());
    wait_for_targets(analysis, index, walk);
    for (int begin = panel.width; begin < panel.height(); begin += Tuning::depth) {
      const int depth = std::min(Tuning::depth, panel.height() - begin);
      for (int i = 0; i < depth; ++i) {
        const Offset place = analysis.rows[panel.rows + begin + i];
        std::copy_n(x + place * columns, columns, gathered + i * columns);
      }
      add_product({panel.width, depth, slots_for(columns)}, -1, {own, every(columns)},
                  {values + panel.values + begin * panel.stride, every(1), every(panel.stride)},
                  {gathered, columns});
    }
    solve_upper_many(values + panel.values, panel.width, panel.stride, own, columns);
  }
};

}  // namespace

Vector Factor::solve(const VectorView& b, const Execution& execution) const {
  require_factorised();
  const Analysis& analysis = *analysis_;
  require(b.size() <= analysis.variables(), "the right-hand side is too long");
  const Kernels& dense = kernels();
  const double* values = values_.data();
  const double work = Tuning::sweep_cost * analysis.storage;
  Buffer buffer;
  double* x = buffer.zeros(analysis.places());
  for (int i = 0; i < b.size(); ++i) x[analysis.place_of[i]] = b[i];

  PanelWalk up(analysis), down(analysis);
  up.run(PanelWalk::up, work, execution, [&](int index) {
    const Panel& panel = analysis.panels[index];
    for (int k = analysis.incoming[index]; k < analysis.incoming[index + 1]; ++k) {
      const Update& update = analysis.updates[analysis.incoming_updates[k]];
      const Panel& source = analysis.panels[update.source];
      up.wait_for(update.source);
      dense.subtract_dots(values + source.values + update.begin * source.stride,
                          update.end - update.begin, source.stride, x + source.first,
                          analysis.rows.data() + source.rows + update.begin, x);
    }
    dense.solve_lower(values + panel.values, panel.width, panel.stride, x + panel.first);
  });
  down.run(PanelWalk::down, work, execution, [&](int index) {
    const Panel& panel = analysis.panels[index];
    double* own = x + panel.first;
    if (panel.sign < 0) std::transform(own, own + panel.width, own, std::negate<>());
    // The farthest targets finish first, so their rows are taken while the parent is still busy.
    int near = panel.width;
    if (panel.below > 0) {
      const int first = analysis.outgoing[index];
      near = analysis.updates[first].end;
      if (near < panel.height()) down.wait_for(analysis.updates[first + 1].target);
    }
    const auto subtract = [&](int begin, int end) {
      dense.subtract_rows(values + panel.values + begin * panel.stride, end - begin, panel.stride,
                          x, analysis.rows.data() + panel.rows + begin, own);
    };
    subtract(near, panel.height());
    wait_for_targets(analysis, index, down);
    subtract(panel.width, near);
    dense.solve_upper(values + panel.values, panel.width, panel.stride, own);
  });

  Vector solution(analysis.variables());
  for (int i = 0; i < analysis.variables(); ++i) solution[i] = x[analysis.place_of[i]];
  return solution;
}

Matrix Factor::solve_many(const MatrixView& b, const Execution& execution) const {
  require(b.rows() <= analysis_->variables(), "the right-hand side is too long");
  if (b.cols() == 1) return solve(b.col(0), execution).head(b.rows());
  return sweep(b, static_cast<int>(b.rows()), false, execution);
}

Matrix Factor::correlate(const MatrixView& noise, int rows, const Execution& execution) const {
  require(noise.rows() == analysis_->variables() && rows >= 0 && rows <= noise.rows(),
          "the noise must have one row for each variable, constraint and pin");
  return sweep(noise, rows, true, execution);
}

// A draw is K⁻¹b for a b whose forward sweep yields the noise at every positive pivot. So that
// sweep need only visit the negative ones.
Matrix Factor::sweep(const MatrixView& b, int rows, bool b_is_noise,
                     const Execution& execution) const {
  require_factorised();
  const Analysis& analysis = *analysis_;
  Matrix solution(rows, b.cols());
  Buffer buffer;
  for (Offset first = 0; first < b.cols(); first += Tuning::panel_width) {
    const int used = static_cast<int>(std::min<Offset>(Tuning::panel_width, b.cols() - first));
    const int columns = padded(used);
    const Sweeps sweeps{analysis, values_.data(),
                        buffer.reserve(Offset{analysis.places()} * columns), columns};
    const auto each_place = [&](const auto& visit) {
      parallel_for(analysis.places(), 2048, 50.0 * columns * analysis.places(), execution,
                   [&](Offset begin, Offset end) {
                     for (Offset place = begin; place < end; ++place) {
                       visit(sweeps.x + place * columns, analysis.variable_at[place]);
                     }
                   });
    };
    each_place([&](double* row, int i) {
      const bool given = i >= 0 && i < b.rows() && !(b_is_noise && analysis.panel_with(i).sign < 0);
      if (given) std::copy_n(b.row(i).data() + first, used, row);
      std::fill(row + (given ? used : 0), row + columns, 0.0);
    });
    const double work = (Tuning::sweep_cost + 2.0 * columns) * analysis.storage;
    PanelWalk up(analysis), down(analysis);
    up.run(PanelWalk::up, work, execution, [&](int index) {
      if (!b_is_noise || analysis.panels[index].sign < 0) sweeps.forward(index, up);
    });
    down.run(PanelWalk::down, work, execution, [&](int index) { sweeps.backward(index, down); });
    each_place([&](const double* row, int i) {
      if (i >= 0 && i < rows) std::copy_n(row, used, &solution(i, first));
    });
  }
  return solution;
}

}  // namespace hymik
