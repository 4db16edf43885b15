#include "hymik/design.hpp"

#include <algorithm>

#include "dense.hpp"

namespace hymik {
namespace {

constexpr int blocks_at_once = 48;

template <class Source>
void copy_padded(const Source& matrix, Buffer& buffer) {
  const int stride = padded(static_cast<int>(matrix.cols()));
  Eigen::Map<Matrix>(buffer.zeros(matrix.rows() * stride), matrix.rows(), stride)
      .leftCols(matrix.cols()) = matrix;
}

}  // namespace

Design::Design(int variables, IndexMatrix row_effects, Indices variable_of,
               std::vector<Projection> projections, const MatrixView& covariates, int observed)
    : variables_(variables),
      observed_(observed),
      row_effects_(std::move(row_effects)),
      variable_of_(std::move(variable_of)),
      projections_(std::move(projections)),
      bases_(projections_.size()),
      covariates_(covariates) {
  validate();
  for (int p = 0; p < count(projections_); ++p) {
    copy_padded(projections_[p].basis, bases_[p].plain);
    copy_padded(projections_[p].basis.transpose(), bases_[p].transposed);
  }
}

void Design::validate() const {
  require(covariates_.rows() == rows(), "the covariates must have one row for each row of effects");
  require(covariates() >= 1 && covariates() <= variables_, "there must be at least one covariate");
  require(observed_ >= 0 && observed_ <= rows(), "there are fewer rows than observations");

  std::vector<bool> used(variables_ - covariates(), false), projected(effects(), false);
  const auto claim = [](std::vector<bool>& taken, Offset index) {
    require(index >= 0 && index < count(taken) && !taken[index],
            "each effect must have variables of its own");
    taken[index] = true;
  };
  for (const Projection& projection : projections_) {
    require(projection.basis.size() > 0 && projection.effects.rows() == count(projection.first) &&
                projection.effects.cols() == projection.basis.rows(),
            "a projection needs one effect for each block and row of its basis");
    for (int first : projection.first) {
      for (Offset j = 0; j < projection.basis.cols(); ++j) claim(used, first + j);
    }
    for (int effect : projection.effects.reshaped<Eigen::RowMajor>()) claim(projected, effect);
  }
  for (int effect = 0; effect < effects(); ++effect) {
    require(projected[effect] == (variable_of_[effect] < 0), "an effect is plain or projected");
    if (!projected[effect]) claim(used, variable_of_[effect]);
  }
  for (int row = 0; row < rows(); ++row) {
    int dense = 0, previous = -1;
    for (int effect : row_effects_.row(row)) {
      if (effect == -1) continue;
      require(effect > previous && effect < effects(), "a row's effects must exist and increase");
      previous = effect;
      dense += projected[effect];
    }
    require(dense <= 1, "a row may have only one projected effect");
  }
}

Vector Design::expand(const VectorView& x) const {
  require(x.size() == variables_, "there must be one value for each variable");
  Vector out(effects());
  for (int effect = 0; effect < effects(); ++effect) {
    if (variable_of_[effect] >= 0) out[effect] = x[variable_of_[effect]];
  }
  thread_local Buffer scratch;
  for (int p = 0; p < count(projections_); ++p) {
    const auto& [basis, first, block_effects] = projections_[p];
    const int size = static_cast<int>(basis.rows()), stride = padded(size);
    double* values = scratch.reserve(blocks_at_once * stride);
    for (int begin = 0; begin < count(first); begin += blocks_at_once) {
      const int blocks = std::min(blocks_at_once, count(first) - begin);
      set_product({blocks, static_cast<int>(basis.cols()), slots_for(size)},
                  {values, every(stride)}, {x.data(), listed(&first[begin])},
                  {bases_[p].transposed.data(), stride});
      for (int b = 0; b < blocks; ++b) {
        for (int i = 0; i < size; ++i) out[block_effects(begin + b, i)] = values[b * stride + i];
      }
    }
  }
  return out;
}

Vector Design::sum_effects(const VectorView& x, int rows) const {
  const Vector values = expand(x);
  const Offset terms = row_effects_.cols();
  const int* effect = row_effects_.data();
  Vector out(rows);
  for (int row = 0; row < rows; ++row) {
    double sum = 0;
    for (Offset term = 0; term < terms; ++term, ++effect) sum += *effect < 0 ? 0 : values[*effect];
    out[row] = sum;
  }
  return out;
}

Vector Design::predict(const VectorView& x, int rows) const {
  require(rows >= 0 && rows <= this->rows(), "the design has fewer rows");
  Vector out = sum_effects(x, rows);
  out.noalias() += covariates_.topRows(rows) * x.tail(covariates());
  return out;
}

Vector Design::spread_to_effects(const VectorView& g) const {
  require(g.size() == observed_, "there must be one value for each observed row");
  Vector sums = Vector::Zero(effects()), out = Vector::Zero(variables_);
  const Offset terms = row_effects_.cols();
  const int* effect = row_effects_.data();
  for (int row = 0; row < observed_; ++row) {
    for (Offset term = 0; term < terms; ++term, ++effect) {
      if (*effect >= 0) sums[*effect] += g[row];
    }
  }
  for (int e = 0; e < effects(); ++e) {
    if (variable_of_[e] >= 0) out[variable_of_[e]] = sums[e];
  }
  thread_local Buffer gathered_buffer, values_buffer;
  for (int p = 0; p < count(projections_); ++p) {
    const auto& [basis, first, block_effects] = projections_[p];
    const int size = static_cast<int>(basis.rows()), width = static_cast<int>(basis.cols());
    const int stride = padded(width);
    double* gathered = gathered_buffer.reserve(blocks_at_once * size);
    double* values = values_buffer.reserve(blocks_at_once * stride);
    for (int begin = 0; begin < count(first); begin += blocks_at_once) {
      const int blocks = std::min(blocks_at_once, count(first) - begin);
      const int* listed_effects = block_effects.row(begin).data();
      for (int i = 0; i < blocks * size; ++i) gathered[i] = sums[listed_effects[i]];
      set_product({blocks, size, slots_for(width)}, {values, every(stride)},
                  {gathered, every(size)}, {bases_[p].plain.data(), stride});
      for (int b = 0; b < blocks; ++b)
        std::copy_n(values + b * stride, width, &out[first[begin + b]]);
    }
  }
  return out;
}

Vector Design::adjoint(const VectorView& g) const {
  Vector out = spread_to_effects(g);
  out.tail(covariates()).noalias() = covariates_.topRows(observed_).transpose() * g;
  return out;
}

}  // namespace hymik
