// The stored map between a design and a factor's storage. It adds A'WA to a precision and, read the
// other way, takes diag(AΣA') from a selected inverse.
#pragma once

#include "hymik/effect_pairs.hpp"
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

  // storage += A'WA for weights (observed). `design` is the map's own, or a reweighted one.
  void add(const Design& design, const VectorView& weights, double* storage,
           const Execution& execution) const;
  Variances variances(const Design& design, const double* covariance,
                      const Execution& execution) const;
  void add(const VectorView& weights, double* storage, const Execution& execution) const {
    add(design_, weights, storage, execution);
  }
  Variances variances(const double* covariance, const Execution& execution) const {
    return variances(design_, covariance, execution);
  }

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
    int projection, index, first;
    std::vector<Run> columns;  // each starts on the diagonal; its step is the panel's stride
    std::vector<Crossing> crossings;
  };
  struct Entry {
    int pair;
    Offset position;
  };
  // Two projected effects meet, which are in these rows of their blocks' bases.
  struct Meeting {
    int pair, left_row, right_row;
  };
  // Two blocks whose effects meet, or a block whose effects meet each other.
  struct Link {
    int left, right;
    int begin, end;    // into `meetings_`, sorted by left row
    Offset positions;  // into `link_positions_`: one for each run of the earlier block's columns
    bool transposed;   // the left block is eliminated first, so it gives the storage's columns
  };
  // A block's basis, with padded rows.
  struct Basis {
    const double* data;
    int size, width, stride;

    const double* row(Offset index) const { return data + index * stride; }
  };

  int anchor(int effect) const;
  Basis basis_of(int block) const;
  const int* effects_of(int block) const;
  void find_links();
  void locate_links(const Analysis& analysis);
  template <class Visit>
  void walk_link(const Link& link, Visit visit) const;
  void add_link(const Link& link, const Vector& sums, double* storage) const;
  void read_link(const Link& link, const double* covariance, Vector& pairs) const;
  void add_block(int block, const Vector& sums, double* storage) const;
  void read_block(int block, const double* covariance, Vector& pairs) const;
  void add_covariates(const Design& design, const VectorView& weights, double* storage,
                      const Execution& execution) const;
  void read_covariates(const Design& design, const double* covariance, Variances& out,
                       const Execution& execution) const;

  const Design& design_;
  EffectPairs pairs_;
  Indices block_of_, basis_row_of_;
  std::vector<Block> blocks_;
  std::vector<Link> links_;
  std::vector<Meeting> meetings_;
  std::vector<Offset> link_positions_;
  std::vector<Entry> entries_;       // the pairs of plain effects
  std::vector<Run> covariate_rows_;  // for each variable, its entries with the coefficients
  double block_flops_ = 0, link_flops_ = 0;
};

}  // namespace hymik
