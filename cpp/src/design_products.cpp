// Using the map: A'WA into a factor's storage, and diag(AΣA') out of it. Both pass through one
// number for each pair of effects: an entry of Z'WZ one way, of BΣB' the other.
#include <algorithm>

#include "dense.hpp"
#include "hymik/design_map.hpp"
#include "parallel.hpp"
#include "tuning.hpp"

namespace hymik {
namespace {

Offset piece_of(Offset size) { return std::max<Offset>(1, size / 32); }

}  // namespace

void DesignMap::add(const VectorView& weights, double* storage, const Execution& execution) const {
  Vector sums = Vector::Zero(count(pairs_));
  const int* pair = row_pairs_.data();
  for (int row = 0; row < design_.observed(); ++row) {
    for (Offset k = 0; k < row_pairs_.cols(); ++k, ++pair) {
      if (*pair >= 0) sums[*pair] += weights[row];
    }
  }
  for (const Entry& entry : entries_) storage[entry.position] += sums[entry.pair];
  parallel_for(count(blocks_), piece_of(count(blocks_)), block_flops_, execution,
               [&](Offset begin, Offset end) {
                 for (Offset b = begin; b < end; ++b) add_block(blocks_[b], sums, storage);
               });
  add_covariates(weights, storage, execution);
}

void DesignMap::add_block(const Block& block, const Vector& sums, double* storage) const {
  thread_local Buffer scaled_buffer, product_buffer;
  const Projection& projection = design_.projections_[block.projection];
  const int size = static_cast<int>(projection.basis.rows());
  const int width = static_cast<int>(projection.basis.cols()), stride = padded(width);
  const double* basis = design_.bases_[block.projection].plain.data();
  double* scaled = scaled_buffer.reserve(Tuning::depth * stride);
  double* product = product_buffer.zeros(Offset{width} * stride);
  for (int begin = 0; begin < size; begin += Tuning::depth) {
    const int depth = std::min(Tuning::depth, size - begin);
    const double* rows = basis + Offset{begin} * stride;
    for (int i = 0; i < depth; ++i) {
      const double weight = sums[projection.effects(block.index, begin + i)];
      for (int j = 0; j < stride; ++j) scaled[i * stride + j] = weight * rows[i * stride + j];
    }
    add_lower_product(width, depth, 1, product, stride, {rows, every(1), every(stride)},
                      {scaled, stride});
  }
  for (const Run& run : block.columns) {
    for (Offset i = 0; i < width - run.first; ++i) {
      const double* from = product + (run.first + i) * stride + run.first;
      double* to = storage + run.position + i * run.step;
      for (Offset j = 0, end = std::min<Offset>(i + 1, run.size); j < end; ++j) to[j] += from[j];
    }
  }
  for (const auto& [pair, basis_row, run] : block.crossings) {
    const double* from = basis + Offset{basis_row} * stride + run.first;
    const double weight = sums[pair];
    for (int j = 0; j < run.size; ++j) storage[run.position + j * run.step] += weight * from[j];
  }
}

void DesignMap::add_covariates(const VectorView& weights, double* storage,
                               const Execution& execution) const {
  const int p = design_.covariates(), others = design_.variables() - p, rows = design_.observed();
  const Eigen::MatrixXd& covariates = design_.covariates_;
  parallel_for(p, 1, 50.0 * p * rows, execution, [&](Offset k, Offset) {
    const Vector column =
        design_.spread_to_effects(weights.cwiseProduct(covariates.col(k).head(rows)));
    for (int v = 0; v < others; ++v) {
      storage[covariate_rows_[v].position + k * covariate_rows_[v].step] += column[v];
    }
  });

  // X'WX, in strips of columns.
  parallel_for(
      p, Tuning::panel_width, 1.0 * p * p * rows, execution, [&](Offset first, Offset end) {
        thread_local Buffer scaled_buffer, product_buffer;
        const int width = static_cast<int>(end - first), stride = padded(width);
        const int height = static_cast<int>(p - first);
        double* scaled = scaled_buffer.zeros(Tuning::depth * stride);
        double* product = product_buffer.zeros(Offset{height} * stride);
        for (int begin = 0; begin < rows; begin += Tuning::depth) {
          const int depth = std::min(Tuning::depth, rows - begin);
          for (int j = 0; j < width; ++j) {
            const double* column = &covariates(begin, first + j);
            for (int i = 0; i < depth; ++i) scaled[i * stride + j] = weights[begin + i] * column[i];
          }
          add_product({height, depth, slots_for(width)}, 1, {product, every(stride)},
                      {&covariates(begin, first), every(covariates.rows())}, {scaled, stride});
        }
        for (Offset j = 0; j < width; ++j) {
          const Run& run = covariate_rows_[others + first + j];
          for (int i = 0; i < run.size; ++i) {
            storage[run.position + i * run.step] += product[(j + i) * stride + j];
          }
        }
      });
}

Variances DesignMap::variances(const double* covariance, const Execution& execution) const {
  Vector pairs = Vector::Zero(count(pairs_));
  for (const Entry& entry : entries_) pairs[entry.pair] = covariance[entry.position];
  parallel_for(count(blocks_), piece_of(count(blocks_)), block_flops_, execution,
               [&](Offset begin, Offset end) {
                 for (Offset b = begin; b < end; ++b) read_block(blocks_[b], covariance, pairs);
               });
  Variances out{Vector(design_.rows()), pairs.head(design_.effects()).cwiseMax(0.0)};
  pairs.tail(count(pairs_) - design_.effects()) *= 2;
  const int* pair = row_pairs_.data();
  for (int row = 0; row < design_.rows(); ++row) {
    double sum = 0;
    for (Offset k = 0; k < row_pairs_.cols(); ++k, ++pair) sum += *pair < 0 ? 0 : pairs[*pair];
    out.rows[row] = sum;
  }
  read_covariates(covariance, out, execution);
  out.rows = out.rows.cwiseMax(0.0);
  return out;
}

void DesignMap::read_block(const Block& block, const double* covariance, Vector& pairs) const {
  thread_local Buffer gathered_buffer, product_buffer;
  const Projection& projection = design_.projections_[block.projection];
  const int size = static_cast<int>(projection.basis.rows());
  const int width = static_cast<int>(projection.basis.cols()), stride = padded(width);
  const double* basis = design_.bases_[block.projection].plain.data();
  // u'Σu = 2 u'Tu, where T is the lower triangle of Σ with half its diagonal.
  double* triangle = gathered_buffer.zeros(Offset{width} * stride);
  for (const Run& run : block.columns) {
    for (Offset i = 0; i < width - run.first; ++i) {
      std::copy_n(covariance + run.position + i * run.step, std::min<Offset>(i + 1, run.size),
                  triangle + (run.first + i) * stride + run.first);
    }
  }
  for (Offset j = 0; j < width; ++j) triangle[j * stride + j] /= 2;
  double* product = product_buffer.zeros(Offset{size} * stride);
  for (int begin = 0; begin < width; begin += Tuning::depth / 2) {
    const int end = std::min(width, begin + Tuning::depth / 2);
    add_product({size, end - begin, slots_for(end)}, 2, {product, every(stride)},
                {basis + begin, every(stride)}, {triangle + Offset{begin} * stride, stride});
  }
  using Row = Eigen::Map<const Vector>;
  for (Offset i = 0; i < size; ++i) {
    pairs[projection.effects(block.index, i)] =
        Row(product + i * stride, stride).dot(Row(basis + i * stride, stride));
  }
  for (const auto& [pair, basis_row, run] : block.crossings) {
    const Row row(basis + Offset{basis_row} * stride + run.first, run.size);
    const double* from = covariance + run.position;
    using Strided = Eigen::Map<const Vector, 0, Eigen::InnerStride<>>;
    pairs[pair] += run.step == 1 ? row.dot(Row(from, run.size))
                                 : row.dot(Strided(from, run.size, Eigen::InnerStride<>(run.step)));
  }
}

void DesignMap::read_covariates(const double* covariance, Variances& out,
                                const Execution& execution) const {
  const int p = design_.covariates(), others = design_.variables() - p, rows = design_.rows();
  const Eigen::MatrixXd& covariates = design_.covariates_;
  Vector column = Vector::Zero(design_.variables());
  for (int k = 0; k < p && others > 0; ++k) {
    for (int v = 0; v < others; ++v) {
      column[v] = covariance[covariate_rows_[v].position + k * covariate_rows_[v].step];
    }
    out.rows += 2 * covariates.col(k).cwiseProduct(design_.sum_effects(column, rows));
  }

  // diag(XΣX'), through the lower triangle as in read_block.
  const int stride = padded(p);
  Buffer triangle_buffer;
  double* triangle = triangle_buffer.zeros(Offset{p} * stride);
  for (Offset j = 0; j < p; ++j) {
    const Run& run = covariate_rows_[others + j];
    for (int i = 0; i < run.size; ++i) {
      triangle[(j + i) * stride + j] = covariance[run.position + i * run.step];
    }
    triangle[j * stride + j] /= 2;
  }
  parallel_for(rows, 4 * Tuning::depth, 1.0 * p * p * rows, execution,
               [&](Offset first, Offset end) {
                 thread_local Buffer product_buffer;
                 const int height = static_cast<int>(end - first);
                 double* product = product_buffer.reserve(height * Tuning::panel_width);
                 for (int left = 0; left < p; left += Tuning::panel_width) {
                   const int width = std::min(Tuning::panel_width, p - left), step = padded(width);
                   for (int begin = left; begin < p; begin += Tuning::depth) {
                     multiply({height, std::min(Tuning::depth, p - begin), slots_for(width)}, 2,
                              begin == left, {product, every(step)},
                              {&covariates(first, begin), every(1), every(covariates.rows())},
                              {triangle + Offset{begin} * stride + left, stride});
                   }
                   for (int j = 0; j < width; ++j) {
                     const double* values = &covariates(first, left + j);
                     for (int i = 0; i < height; ++i)
                       out.rows[first + i] += product[i * step + j] * values[i];
                   }
                 }
               });
}

}  // namespace hymik
