#include "hymik/design.hpp"

#include <algorithm>
#include <limits>

#include "dense.hpp"
#include "values.hpp"

namespace hymik {
namespace {

constexpr int blocks_at_once = 48;

template <class Source>
void copy_padded(const Source& matrix, Buffer& buffer) {
  const int stride = padded(static_cast<int>(matrix.cols()));
  Eigen::Map<Matrix>(buffer.zeros(matrix.rows() * stride), matrix.rows(), stride)
      .leftCols(matrix.cols()) = matrix;
}

SparseMatrix ones_at(const IndexMatrix& row_effects, int effects) {
  SparseMatrix z(row_effects.rows(), effects);
  z.reserve(row_effects.size());
  for (int row = 0; row < row_effects.rows(); ++row) {
    z.startVec(row);
    int previous = -1;
    for (int effect : row_effects.row(row)) {
      if (effect == -1) continue;
      require(effect > previous && effect < effects, "a row's effects must exist and increase");
      z.insertBack(row, previous = effect) = 1;
    }
  }
  z.finalize();
  return z;
}

// Calls visit(e) for e in [begin, end). Most rows are too short to pay for a loop.
template <class Visit>
void for_entries(int begin, int end, Visit visit) {
  for (; end - begin > 4; ++begin) visit(begin);
  if (end - begin > 3) visit(end - 4);
  if (end - begin > 2) visit(end - 3);
  if (end - begin > 1) visit(end - 2);
  if (end - begin > 0) visit(end - 1);
}

Vector unless_ones(const VectorView& values) {
  return (values.array() == 1).all() ? Vector() : Vector(values);
}

}  // namespace

Design::Design(int variables, const SparseMatrix& z, Indices variable_of,
               std::vector<Projection> projections, const MatrixView& covariates, int observed) {
  require(z.isCompressed(), "Z must be in compressed form");
  require(z.cols() == count(variable_of), "Z must have one column for each effect");
  const int *starts = z.outerIndexPtr(), *effects = z.innerIndexPtr();
  const auto fixed = std::make_shared<Fixed>(Fixed{variables,
                                                   observed,
                                                   Indices(starts, starts + z.rows() + 1),
                                                   Indices(effects, effects + z.nonZeros()),
                                                   std::move(variable_of),
                                                   std::move(projections),
                                                   {},
                                                   covariates});
  fixed_ = fixed;
  values_ = unless_ones(Eigen::Map<const Vector>(z.valuePtr(), z.nonZeros()));
  validate();
  for (const Projection& projection : fixed->projections) {
    PaddedBasis& basis = fixed->bases.emplace_back();
    copy_padded(projection.basis, basis.plain);
    copy_padded(projection.basis.transpose(), basis.transposed);
  }
}

Design::Design(int variables, const IndexMatrix& row_effects, const Indices& variable_of,
               std::vector<Projection> projections, const MatrixView& covariates, int observed)
    : Design(variables, ones_at(row_effects, count(variable_of)), variable_of,
             std::move(projections), covariates, observed) {}

Design::Design(std::shared_ptr<const Fixed> fixed, const VectorView& values)
    : fixed_(std::move(fixed)), values_(unless_ones(values)) {}

Design Design::reweighted(const VectorView& values) const {
  require(values.size() == count(entry_effects()), "each entry of Z needs one value");
  return {fixed_, values};
}

void Design::validate() const {
  require(fixed_->covariates.rows() == rows(),
          "the covariates must have one row for each row of effects");
  require(covariates() >= 1 && covariates() <= variables(), "there must be at least one covariate");
  require(observed() >= 0 && observed() <= rows(), "there are fewer rows than observations");

  std::vector<bool> used(variables() - covariates(), false), projected(effects(), false);
  const auto claim = [](std::vector<bool>& taken, Offset index) {
    require(index >= 0 && index < count(taken) && !taken[index],
            "each effect must have variables of its own");
    taken[index] = true;
  };
  for (const Projection& projection : fixed_->projections) {
    require(projection.basis.size() > 0 && projection.effects.rows() == count(projection.first) &&
                projection.effects.cols() == projection.basis.rows(),
            "a projection needs one effect for each block and row of its basis");
    require(projection.basis.rows() * (projection.basis.cols() + kernels().lanes) <
                std::numeric_limits<int>::max(),
            "a basis is too large to address");
    for (int first : projection.first) {
      for (Offset j = 0; j < projection.basis.cols(); ++j) claim(used, first + j);
    }
    for (int effect : projection.effects.reshaped<Eigen::RowMajor>()) claim(projected, effect);
  }
  for (int effect = 0; effect < effects(); ++effect) {
    require(projected[effect] == (fixed_->variable_of[effect] < 0),
            "an effect is plain or projected");
    if (!projected[effect]) claim(used, fixed_->variable_of[effect]);
  }
  for (int row = 0; row < rows(); ++row) {
    for (int e = row_starts()[row], previous = -1; e < row_starts()[row + 1]; ++e) {
      const int effect = entry_effects()[e];
      require(effect > previous && effect < effects(), "a row's effects must exist and increase");
      previous = effect;
    }
  }
}

Vector Design::expand(const VectorView& x) const {
  require(x.size() == variables(), "there must be one value for each variable");
  Vector out(effects());
  for (int effect = 0; effect < effects(); ++effect) {
    if (fixed_->variable_of[effect] >= 0) out[effect] = x[fixed_->variable_of[effect]];
  }
  thread_local Buffer scratch;
  for (int p = 0; p < count(fixed_->projections); ++p) {
    const auto& [basis, first, block_effects] = fixed_->projections[p];
    const int size = static_cast<int>(basis.rows()), stride = padded(size);
    double* values = scratch.reserve(blocks_at_once * stride);
    for (int begin = 0; begin < count(first); begin += blocks_at_once) {
      const int blocks = std::min(blocks_at_once, count(first) - begin);
      set_product({blocks, static_cast<int>(basis.cols()), slots_for(size)},
                  {values, every(stride)}, {x.data(), listed(&first[begin])},
                  {fixed_->bases[p].transposed.data(), stride});
      for (int b = 0; b < blocks; ++b) {
        for (int i = 0; i < size; ++i) out[block_effects(begin + b, i)] = values[b * stride + i];
      }
    }
  }
  return out;
}

Vector Design::sum_effects(const VectorView& x, int rows) const {
  const Vector values = expand(x);
  const int *starts = row_starts().data(), *effect = entry_effects().data();
  Vector out(rows);
  with_values(*this, [&](auto z) {
    for (int row = 0; row < rows; ++row) {
      double sum = 0;
      for_entries(starts[row], starts[row + 1], [&](int e) { sum += z[e] * values[effect[e]]; });
      out[row] = sum;
    }
  });
  return out;
}

Vector Design::predict(const VectorView& x, int rows) const {
  require(rows >= 0 && rows <= this->rows(), "the design has fewer rows");
  Vector out = sum_effects(x, rows);
  out.noalias() += fixed_->covariates.topRows(rows) * x.tail(covariates());
  return out;
}

Vector Design::spread_to_effects(const VectorView& g) const {
  require(g.size() == observed(), "there must be one value for each observed row");
  Vector sums = Vector::Zero(effects()), out = Vector::Zero(variables());
  const int *starts = row_starts().data(), *effect = entry_effects().data();
  with_values(*this, [&](auto z) {
    for (int row = 0, rows = observed(); row < rows; ++row) {
      const double value = g[row];
      for_entries(starts[row], starts[row + 1], [&](int e) { sums[effect[e]] += z[e] * value; });
    }
  });
  for (int e = 0; e < effects(); ++e) {
    if (fixed_->variable_of[e] >= 0) out[fixed_->variable_of[e]] = sums[e];
  }
  thread_local Buffer gathered_buffer, values_buffer;
  for (int p = 0; p < count(fixed_->projections); ++p) {
    const auto& [basis, first, block_effects] = fixed_->projections[p];
    const int size = static_cast<int>(basis.rows()), width = static_cast<int>(basis.cols());
    const int stride = padded(width);
    double* gathered = gathered_buffer.reserve(blocks_at_once * size);
    double* values = values_buffer.reserve(blocks_at_once * stride);
    for (int begin = 0; begin < count(first); begin += blocks_at_once) {
      const int blocks = std::min(blocks_at_once, count(first) - begin);
      const int* listed_effects = block_effects.row(begin).data();
      for (int i = 0; i < blocks * size; ++i) gathered[i] = sums[listed_effects[i]];
      set_product({blocks, size, slots_for(width)}, {values, every(stride)},
                  {gathered, every(size)}, {fixed_->bases[p].plain.data(), stride});
      for (int b = 0; b < blocks; ++b)
        std::copy_n(values + b * stride, width, &out[first[begin + b]]);
    }
  }
  return out;
}

Vector Design::adjoint(const VectorView& g) const {
  Vector out = spread_to_effects(g);
  out.tail(covariates()).noalias() = fixed_->covariates.topRows(observed()).transpose() * g;
  return out;
}

}  // namespace hymik
