// Using the map: A'WA into a factor's storage, and diag(AΣA') out of it. Both pass through one
// number for each pair of effects: an entry of Z'WZ one way, of BΣB' the other.
#include <algorithm>

#include "dense.hpp"
#include "hymik/design_map.hpp"
#include "parallel.hpp"
#include "tuning.hpp"

namespace hymik {
namespace {

// Calls body(i) for each i below `size`. No two calls may write to the same place.
template <class Body>
void for_each_of(int size, double flops, const Execution& execution, Body body) {
  parallel_for(size, std::max(1, size / 32), flops, execution, [&](Offset begin, Offset end) {
    for (Offset i = begin; i < end; ++i) body(static_cast<int>(i));
  });
}

}  // namespace

void DesignMap::add(const Design& design, const VectorView& weights, double* storage,
                    const Execution& execution) const {
  require(design.fixed_ == design_.fixed_, "the map belongs to another design");
  const Vector sums = pairs_.gather(design, weights);
  for (const Entry& entry : entries_) storage[entry.position] += sums[entry.pair];
  for_each_of(count(blocks_), block_flops_, execution, [&](int b) { add_block(b, sums, storage); });
  for_each_of(count(links_), link_flops_, execution,
              [&](int l) { add_link(links_[l], sums, storage); });
  add_covariates(design, weights, storage, execution);
}

void DesignMap::add_block(int block, const Vector& sums, double* storage) const {
  thread_local Buffer scaled_buffer, product_buffer;
  const auto [basis, size, width, stride] = basis_of(block);
  const int* effects = effects_of(block);
  double* scaled = scaled_buffer.reserve(Tuning::depth * stride);
  double* product = product_buffer.zeros(Offset{width} * stride);
  for (int begin = 0; begin < size; begin += Tuning::depth) {
    const int depth = std::min(Tuning::depth, size - begin);
    const double* rows = basis + Offset{begin} * stride;
    for (int i = 0; i < depth; ++i) {
      const double weight = sums[effects[begin + i]];
      for (int j = 0; j < stride; ++j) scaled[i * stride + j] = weight * rows[i * stride + j];
    }
    add_lower_product(width, depth, 1, product, stride, {rows, every(1), every(stride)},
                      {scaled, stride});
  }
  for (const Run& run : blocks_[block].columns) {
    for (Offset i = 0; i < width - run.first; ++i) {
      const double* from = product + (run.first + i) * stride + run.first;
      double* to = storage + run.position + i * run.step;
      for (Offset j = 0, end = std::min<Offset>(i + 1, run.size); j < end; ++j) to[j] += from[j];
    }
  }
  for (const auto& [pair, basis_row, run] : blocks_[block].crossings) {
    const double* from = basis + Offset{basis_row} * stride + run.first;
    const double weight = sums[pair];
    for (int j = 0; j < run.size; ++j) storage[run.position + j * run.step] += weight * from[j];
  }
}

void DesignMap::add_covariates(const Design& design, const VectorView& weights, double* storage,
                               const Execution& execution) const {
  const int p = design.covariates(), others = design.variables() - p, rows = design.observed();
  const Eigen::MatrixXd& covariates = design.fixed_->covariates;
  parallel_for(p, 1, 50.0 * p * rows, execution, [&](Offset k, Offset) {
    const Vector column =
        design.spread_to_effects(weights.cwiseProduct(covariates.col(k).head(rows)));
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

Variances DesignMap::variances(const Design& design, const double* covariance,
                               const Execution& execution) const {
  require(design.fixed_ == design_.fixed_, "the map belongs to another design");
  Vector pairs = Vector::Zero(pairs_.size());
  for (const Entry& entry : entries_) pairs[entry.pair] = covariance[entry.position];
  for_each_of(count(blocks_), block_flops_, execution,
              [&](int b) { read_block(b, covariance, pairs); });
  for_each_of(count(links_), link_flops_, execution,
              [&](int l) { read_link(links_[l], covariance, pairs); });
  pairs.tail(pairs_.size() - design.effects()) *= 2;
  Variances out{pairs_.spread(design, pairs), pairs.head(design.effects()).cwiseMax(0.0)};
  read_covariates(design, covariance, out, execution);
  out.rows = out.rows.cwiseMax(0.0);
  return out;
}

void DesignMap::read_block(int block, const double* covariance, Vector& pairs) const {
  thread_local Buffer gathered_buffer, product_buffer;
  const auto [basis, size, width, stride] = basis_of(block);
  const int* effects = effects_of(block);
  // u'Σu = 2 u'Tu, where T is the lower triangle of Σ with half its diagonal.
  double* triangle = gathered_buffer.zeros(Offset{width} * stride);
  for (const Run& run : blocks_[block].columns) {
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
    pairs[effects[i]] = Row(product + i * stride, stride).dot(Row(basis + i * stride, stride));
  }
  for (const auto& [pair, basis_row, run] : blocks_[block].crossings) {
    const Row row(basis + Offset{basis_row} * stride + run.first, run.size);
    const double* from = covariance + run.position;
    using Strided = Eigen::Map<const Vector, 0, Eigen::InnerStride<>>;
    pairs[pair] += run.step == 1 ? row.dot(Row(from, run.size))
                                 : row.dot(Strided(from, run.size, Eigen::InnerStride<>(run.step)));
  }
}

void DesignMap::read_covariates(const Design& design, const double* covariance, Variances& out,
                                const Execution& execution) const {
  const int p = design.covariates(), others = design.variables() - p, rows = design.rows();
  const Eigen::MatrixXd& covariates = design.fixed_->covariates;
  Vector column = Vector::Zero(design.variables());
  for (int k = 0; k < p && others > 0; ++k) {
    for (int v = 0; v < others; ++v) {
      column[v] = covariance[covariate_rows_[v].position + k * covariate_rows_[v].step];
    }
    out.rows += 2 * covariates.col(k).cwiseProduct(design.sum_effects(column, rows));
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
