// How well Markov chains have mixed: the diagnostics of Vehtari et al. (2021).
#pragma once

#include "hymik/types.hpp"

namespace hymik {

// The rank-normalised split R-hat and the bulk and tail effective sample sizes, (quantities, 3), or
// NaN for a quantity that is constant or has a NaN. Each row of `draws` holds one quantity's chains
// in turn. Splitting them leaves N draws, and `scores` (2N − 1) has the normal score of each rank
// from the first to the last, in half steps.
Matrix mixing(const MatrixView& draws, int chains, const VectorView& scores,
              const Execution& execution);

}  // namespace hymik
