#pragma once

#include "hymik/analysis.hpp"

namespace hymik {

// Appends the pairs of nodes that the entries of a square matrix join.
void list_couplings(const SparseMatrix& matrix, const Indices& node_of, NodeGraph::Edges& edges);

// The stored map from a symmetric pattern, given with both triangles, into a factor's storage.
// Every matrix passed to it must have the pattern that it was built from.
class StoredMap {
 public:
  StoredMap(const SparseMatrix& pattern, const Analysis& analysis);

  // storage += scale · matrix
  void add(const SparseMatrix& matrix, double scale, double* storage,
           const Execution& execution) const;
  // tr(matrix · Σ), with Σ in `storage`.
  double trace(const SparseMatrix& matrix, const double* storage, const Execution& execution) const;

 private:
  Indices entries_;  // the lower triangle's entries, those on the diagonal first
  std::vector<Offset> positions_;
  int diagonal_ = 0;
};

}  // namespace hymik
