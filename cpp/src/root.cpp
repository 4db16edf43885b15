// The root S of K⁻¹'s leading block that Factor::correlate applies, and its transpose:
//
//     S = L⁻ᵀ D T⁻¹ P,        S' = P T⁻ᵀ D L⁻¹,
//
// where P zeroes the negative pivots' places, and T has L's rows there and the identity's
// elsewhere. Chains run side by side, so each sweep is for one vector on one thread.
#include <algorithm>

#include "dense.hpp"
#include "hymik/factor.hpp"

namespace hymik {
namespace {

struct Sweep {
  const Analysis& analysis;
  const double* values;
  double* x;  // (places)
  const Kernels& dense = kernels();

  const double* row(const Panel& panel, int i) const {
    return values + panel.values + Offset{i} * panel.stride;
  }
  // The rows [begin, end) of a panel, times its own part of x, are taken from theirs; and back.
  void push(const Panel& panel, int begin, int end) const {
    dense.subtract_dots(row(panel, begin), end - begin, panel.stride, x + panel.first,
                        analysis.rows.data() + panel.rows + begin, x);
  }
  void pull(const Panel& panel, int begin, int end) const {
    dense.subtract_rows(row(panel, begin), end - begin, panel.stride, x,
                        analysis.rows.data() + panel.rows + begin, x + panel.first);
  }
  void lower(const Panel& panel) const {
    dense.solve_lower(row(panel, 0), panel.width, panel.stride, x + panel.first);
  }
  void upper(const Panel& panel) const {
    dense.solve_upper(row(panel, 0), panel.width, panel.stride, x + panel.first);
  }
  void sign(const Panel& panel) const {
    double* own = x + panel.first;
    if (panel.sign < 0) std::transform(own, own + panel.width, own, std::negate<>());
  }
  template <class Visit>
  void negative_rows(int index, Visit visit) const {
    for (int k = analysis.outgoing[index]; k < analysis.outgoing[index + 1]; ++k) {
      const Update& update = analysis.updates[k];
      if (analysis.panels[update.target].sign < 0) visit(update.begin, update.end);
    }
  }
  void zero_negative() const {
    for (const Panel& panel : analysis.panels) {
      if (panel.sign < 0) std::fill_n(x + panel.first, panel.width, 0.0);
    }
  }

  void scatter(const VectorView& b) const {
    for (int i = 0; i < b.size(); ++i) x[analysis.place_of[i]] = b[i];
  }
  Vector gather(int rows) const {
    Vector out(rows);
    for (int i = 0; i < rows; ++i) out[i] = x[analysis.place_of[i]];
    return out;
  }
};

}  // namespace

Vector Factor::root(const VectorView& noise, int rows) const {
  require_factorised();
  const Analysis& analysis = *analysis_;
  require(noise.size() == analysis.variables() && rows >= 0 && rows <= noise.size(),
          "the noise must have one entry for each variable, constraint and pin");
  thread_local Buffer buffer;
  const Sweep sweep{analysis, values_.data(), buffer.zeros(analysis.places())};
  sweep.scatter(noise);
  sweep.zero_negative();
  for (int index = 0; index < count(analysis.panels); ++index) {
    const Panel& panel = analysis.panels[index];
    if (panel.sign < 0) sweep.lower(panel);
    sweep.negative_rows(index, [&](int begin, int end) { sweep.push(panel, begin, end); });
  }
  for (int index = count(analysis.panels); index-- > 0;) {
    const Panel& panel = analysis.panels[index];
    sweep.sign(panel);
    sweep.pull(panel, panel.width, panel.height());
    sweep.upper(panel);
  }
  return sweep.gather(rows);
}

Vector Factor::root_adjoint(const VectorView& b) const {
  require_factorised();
  const Analysis& analysis = *analysis_;
  require(b.size() <= analysis.variables(), "the right-hand side is too long");
  thread_local Buffer buffer;
  const Sweep sweep{analysis, values_.data(), buffer.zeros(analysis.places())};
  sweep.scatter(b);
  for (const Panel& panel : analysis.panels) {
    sweep.lower(panel);
    sweep.push(panel, panel.width, panel.height());
    sweep.sign(panel);
  }
  for (int index = count(analysis.panels); index-- > 0;) {
    const Panel& panel = analysis.panels[index];
    sweep.negative_rows(index, [&](int begin, int end) { sweep.pull(panel, begin, end); });
    if (panel.sign < 0) sweep.upper(panel);
  }
  sweep.zero_negative();
  return sweep.gather(analysis.variables());
}

}  // namespace hymik
