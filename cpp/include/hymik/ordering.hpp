// The graph of a block-sparse matrix, and the order in which to eliminate its nodes.
#pragma once

#include <utility>

#include "hymik/types.hpp"

namespace hymik {

// Nodes are eliminated stage by stage. Those of the stage `last` keep their order.
enum class Stage : char { free, last, constraint, pin };

// A node is a group of variables that are treated as dense among themselves and as sharing their
// neighbours. Working on nodes makes the analysis cheaper by the square of their size.
struct NodeGraph {
  using Edges = std::vector<std::pair<int, int>>;

  // Edges may come in either direction, repeat, or join a node to itself.
  NodeGraph(Indices sizes, std::vector<Stage> stages, const Edges& edges);
  int nodes() const { return count(sizes); }

  Indices sizes;
  std::vector<Stage> stages;
  std::vector<Offset> starts;  // (nodes + 1) into `neighbours`
  Indices neighbours;
};

// An elimination order and its tree. `parent` and `below` are indexed by position in the order.
struct Elimination {
  Indices order;   // the node at each position; the free nodes are in postorder
  Indices parent;  // a later position, or -1
  Indices below;   // the factor's rows under the node's diagonal block
  double flops = 0;
};

// The cheapest of the given order and the approximate minimum degree orders, of the nodes and of
// any dense blocks among them.
Elimination choose_elimination(const NodeGraph& graph);

// The flops that eliminate `width` columns with `below` rows under them.
inline double elimination_flops(double width, double below) {
  return width * (below * below + width * below + width * width / 3);
}

}  // namespace hymik
