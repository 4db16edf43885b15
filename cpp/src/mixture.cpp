#include "hymik/mixture.hpp"

#include <algorithm>
#include <cmath>

#include "parallel.hpp"

namespace hymik {
namespace {

constexpr double root_half = 0.7071067811865476, density_at_zero = 0.3989422804014327;

// Halley's method on the distribution function, kept inside the components' own quantiles.
double quantile(const VectorView& weights, const Vector& means, const Vector& sds, double score) {
  const auto own = means.array() + score * sds.array();
  double low = own.minCoeff(), high = own.maxCoeff();
  const double mean = weights.dot(means);
  const auto centred = means.array() - mean;
  const double sd = std::sqrt((weights.array() * (sds.array().square() + centred.square())).sum());
  if (!(sds.minCoeff() > 0) || high - low <= 1e-12 * sd) return (weights.array() * own).sum();

  const double skew =
      (weights.array() * centred * (centred.square() + 3 * sds.array().square())).sum() /
      (sd * sd * sd);
  double x = std::clamp(mean + sd * (score + skew * (score * score - 1) / 6), low, high);
  const double probability = 0.5 * std::erfc(-score * root_half), narrowest = sds.minCoeff();
  for (int iteration = 0; iteration < 200 && high - low > 1e-9 * narrowest; ++iteration) {
    double excess = -probability, density = 0, slope = 0;
    for (int k = 0; k < weights.size(); ++k) {
      const double precision = 1 / sds[k], z = (x - means[k]) * precision;
      const double height = weights[k] * density_at_zero * precision * std::exp(-0.5 * z * z);
      excess += weights[k] * 0.5 * std::erfc(-z * root_half);
      density += height;
      slope -= height * z * precision;
    }
    (excess > 0 ? high : low) = x;
    const double step = -excess / density, next = x + step / (1 + 0.5 * step * slope / density);
    // The error after a step is about its cube.
    if (std::abs(step) < 5e-3 * narrowest) return next;
    // Between components that lie far apart its steps crawl, so bisection then takes turns with it.
    const bool trusted = next > low && next < high && (iteration < 8 || iteration % 2);
    x = trusted ? next : 0.5 * (low + high);
  }
  return x;
}

}  // namespace

Matrix mixture_quantiles(const VectorView& weights, const MatrixView& means,
                         const MatrixView& variances, const VectorView& scores,
                         const Execution& execution) {
  require(weights.size() > 0 && means.rows() == weights.size() &&
              variances.rows() == means.rows() && variances.cols() == means.cols(),
          "means and variances must have one row for each weight, and the same columns");
  Matrix out(means.cols(), scores.size());
  parallel_for(means.cols(), 256, 500.0 * means.size() * scores.size(), execution,
               [&](Offset begin, Offset end) {
                 Vector centres, sds;
                 for (Offset i = begin; i < end; ++i) {
                   centres = means.col(i);
                   sds = variances.col(i).cwiseSqrt();
                   for (int level = 0; level < scores.size(); ++level) {
                     out(i, level) = quantile(weights, centres, sds, scores[level]);
                   }
                 }
               });
  return out;
}

}  // namespace hymik
