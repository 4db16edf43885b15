#pragma once

#include "hymik/types.hpp"

namespace hymik {

// Quantiles of many Gaussian mixtures that share their weights.
//
// `weights` (components) sum to one. `means` and `variances` are (components, mixtures).
// `scores` (levels) holds Φ⁻¹ of each probability. Returns (mixtures, levels).
Matrix mixture_quantiles(const VectorView& weights, const MatrixView& means,
                         const MatrixView& variances, const VectorView& scores,
                         const Execution& execution = {});

}  // namespace hymik
