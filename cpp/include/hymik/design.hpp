// The design A, which takes the latent variables x to the linear predictor.
//
// A is never formed, because a projected effect would fill each of its rows. It is kept as
//
//     A = [Z B, X],
//
// where B takes variables to effects, Z adds up each row's effects, and X holds the covariates.
// B is block diagonal: an effect is either one variable, or one row of a dense basis U times a run
// of variables. The covariates' coefficients are the last variables.
#pragma once

#include "hymik/buffer.hpp"
#include "hymik/types.hpp"

namespace hymik {

// Blocks of B that share one basis.
struct Projection {
  Matrix basis;         // U (effects in a block, variables in a block)
  Indices first;        // (blocks) each block's first variable
  IndexMatrix effects;  // (blocks, effects in a block)
};

class Design {
 public:
  // `row_effects` (rows, terms) has -1 where a row lacks a term. A row may have one projected
  // effect at most. `variable_of` (effects) has -1 for projected effects. `covariates` is
  // (rows, p). Only the first `observed` rows carry data; the others are only predicted.
  Design(int variables, IndexMatrix row_effects, Indices variable_of,
         std::vector<Projection> projections, const MatrixView& covariates, int observed);

  int variables() const { return variables_; }
  int effects() const { return count(variable_of_); }
  int rows() const { return static_cast<int>(row_effects_.rows()); }
  int observed() const { return observed_; }
  int covariates() const { return static_cast<int>(covariates_.cols()); }

  // Bx: (variables) to (effects).
  Vector expand(const VectorView& x) const;
  // The first `rows` entries of Ax.
  Vector predict(const VectorView& x, int rows) const;
  // A'g: (observed) to (variables).
  Vector adjoint(const VectorView& g) const;

 private:
  friend class DesignMap;
  // U and U', with their rows padded to whole vectors.
  struct PaddedBasis {
    Buffer plain, transposed;
  };

  void validate() const;
  // Z B x for the first `rows` rows, and B'Z'g with zeros for the covariates' coefficients.
  Vector sum_effects(const VectorView& x, int rows) const;
  Vector spread_to_effects(const VectorView& g) const;

  int variables_;
  int observed_;
  IndexMatrix row_effects_;
  Indices variable_of_;
  std::vector<Projection> projections_;
  std::vector<PaddedBasis> bases_;
  Eigen::MatrixXd covariates_;
};

}  // namespace hymik
