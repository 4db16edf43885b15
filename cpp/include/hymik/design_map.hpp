// The stored map between a design and a factor's storage. It adds A'WA to a precision and, read the
// other way, takes diag(AΣA') from a selected inverse.
#pragma once

#include "hymik/design.hpp"
#include "hymik/kriging.hpp"

namespace hymik {

struct Variances {
  Vector rows;     // diag(AΣA')
  Vector effects;  // diag(BΣB')
};

class DesignMap {
 public:
  // Finds the pairs of effects that meet in a row. The design must outlive the map.
  explicit DesignMap(const Design& design);

  // Appends the couplings of A'A. Each block of B must lie in one node, and the covariates'
  // coefficients must make up the last node.
  void list_couplings(const Grouping& grouping, NodeGraph::Edges& edges) const;
  // Completes the map, once those couplings have been analysed.
  void locate(const Analysis& analysis);

  // storage += A'WA for weights (observed).
  void add(const VectorView& weights, double* storage, const Execution& execution) const;
  Variances variances(const double* covariance, const Execution& execution) const;

 private:
  // Evenly spaced entries of the storage, which stand for variables [first, first + size) of a
  // block. A block needs several when it is wider than a panel.
  struct Run {
    Offset position;
    int step, first, size;
  };
  // A projected effect, in row `basis_row` of its block, meets a plain one.
  struct Crossing {
    int pair, basis_row;
    Run run;
  };
  struct Block {
    int projection, index;
    std::vector<Run> columns;  // each starts on the diagonal; its step is the panel's stride
    std::vector<Crossing> crossings;
  };
  struct Entry {
    int pair;
    Offset position;
  };

  int anchor(int effect) const;
  void add_block(const Block& block, const Vector& sums, double* storage) const;
  void read_block(const Block& block, const double* covariance, Vector& pairs) const;
  void add_covariates(const VectorView& weights, double* storage, const Execution& execution) const;
  void read_covariates(const double* covariance, Variances& out, const Execution& execution) const;

  const Design& design_;
  // Pairs of effects: first each effect with itself, then (greater, lesser).
  NodeGraph::Edges pairs_;
  IndexMatrix row_pairs_;  // (rows, pairs of terms), or -1
  Indices block_of_, basis_row_of_;
  std::vector<Block> blocks_;
  std::vector<Entry> entries_;       // the pairs of plain effects
  std::vector<Run> covariate_rows_;  // for each variable, its entries with the coefficients
  double block_flops_ = 0;
};

}  // namespace hymik
