// The symbolic phase of the supernodal factorisation K = L D L', with D = ±1.
#pragma once

#include "hymik/ordering.hpp"

namespace hymik {

// Adjacent columns of L that share their rows, stored as one dense row-major block: first the
// `width` rows of the diagonal block, then `below` more. Each row is padded to whole vectors.
//
// Columns are numbered by "place": the elimination order, with the same padding after each panel.
struct Panel {
  int first;  // the place of the first column
  int width;
  int stride;  // the padded width
  int below;
  int sign;       // of D
  Offset rows;    // where its width + below places start in Analysis::rows
  Offset values;  // where its block starts in a factor's storage

  int height() const { return width + below; }
};

// The rows [begin, end) of `source` are columns of `target`, so `source` updates `target`.
struct Update {
  int source;
  int target;
  int begin;
  int end;
  // Where, in Analysis::target_rows, the source's rows from `begin` on find their offsets within
  // the target's block.
  Offset target_rows;
};

// Everything about a factor that depends on the pattern alone. It never changes once built, so
// any number of factors and threads can share it.
struct Analysis {
  // `node_of` (variables) gives each variable's node. A node's variables keep their order.
  Analysis(const NodeGraph& graph, const Indices& node_of);

  // Where the entry of two variables is stored. Throws if it is outside the factor's pattern.
  Offset position(int first, int second) const;
  const Panel& panel_with(int variable) const { return panels[panel_of[place_of[variable]]]; }
  int variables() const { return count(place_of); }
  int places() const { return count(variable_at); }

  Indices place_of;     // (variables)
  Indices variable_at;  // (places), -1 in the padding
  Indices panel_of;     // (places)
  std::vector<Panel> panels;
  Indices rows;

  std::vector<Update> updates;  // by source, then by target
  Indices outgoing;             // (panels + 1) into `updates`
  Indices incoming;             // (panels + 1) into `incoming_updates`
  Indices incoming_updates;     // by target, then in the order in which the sources are scheduled
  Indices target_rows;

  // Panels in an order that puts sources before targets, cut into tasks: whole subtrees first,
  // then the top of the tree one panel at a time.
  Indices schedule;
  Indices task_starts;
  int subtree_tasks = 0;

  Offset storage = 0;  // doubles in one factor
  Offset nonzeros = 0;
  double flops = 0;

 private:
  void plan_tasks();
  void link_panels();
};

}  // namespace hymik
