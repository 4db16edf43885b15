// The design A, which takes the latent variables x to the linear predictor.
//
// A is never formed, because a projected effect would fill each of its rows. It is kept as
//
//     A = [Z B, X],
//
// where B takes variables to effects, the sparse Z combines each row's effects, and X holds the
// covariates. B is block diagonal: an effect is either one variable, or one row of a dense basis U
// times a run of variables. A variable may have no effect. The covariates' coefficients are the
// last variables.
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
  // `z` is (rows, effects), and its explicit zeros stay in its pattern. `variable_of` (effects) has
  // -1 for projected effects. `covariates` is (rows, p). Only the first `observed` rows carry data;
  // the others are only predicted.
  Design(int variables, const SparseMatrix& z, Indices variable_of,
         std::vector<Projection> projections, const MatrixView& covariates, int observed);
  // For a Z of ones. `row_effects` (rows, terms) lists each row's effects in increasing order, with
  // -1 where a row lacks a term.
  Design(int variables, const IndexMatrix& row_effects, const Indices& variable_of,
         std::vector<Projection> projections, const MatrixView& covariates, int observed);

  // The design with other values (entries) in Z, row by row. It shares all else with this one.
  Design reweighted(const VectorView& values) const;

  int variables() const { return fixed_->variables; }
  int effects() const { return count(fixed_->variable_of); }
  int rows() const { return count(fixed_->row_starts) - 1; }
  int observed() const { return fixed_->observed; }
  int covariates() const { return static_cast<int>(fixed_->covariates.cols()); }

  // Z by rows: (rows + 1), (entries), and (entries) or nothing if all values are one.
  const Indices& row_starts() const { return fixed_->row_starts; }
  const Indices& entry_effects() const { return fixed_->entry_effects; }
  const Vector& entry_values() const { return values_; }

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
  struct Fixed {
    int variables, observed;
    Indices row_starts, entry_effects, variable_of;
    std::vector<Projection> projections;
    std::vector<PaddedBasis> bases;
    Eigen::MatrixXd covariates;
  };

  Design(std::shared_ptr<const Fixed> fixed, const VectorView& values);
  void validate() const;
  // Z B x for the first `rows` rows, and B'Z'g with zeros for the covariates' coefficients.
  Vector sum_effects(const VectorView& x, int rows) const;
  Vector spread_to_effects(const VectorView& g) const;

  std::shared_ptr<const Fixed> fixed_;
  Vector values_;
};

}  // namespace hymik
