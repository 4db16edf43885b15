#include "hymik/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <numeric>

#include "tuning.hpp"

namespace hymik {
namespace {

Indices inverted(const Indices& order) {
  Indices position(order.size());
  for (int i = 0; i < count(order); ++i) position[order[i]] = i;
  return position;
}

Indices elimination_tree(const NodeGraph& graph, const Indices& order, const Indices& position) {
  Indices parent(order.size(), -1), shortcut(order.size(), -1);
  for (int i = 0; i < count(order); ++i) {
    for (Offset e = graph.starts[order[i]]; e < graph.starts[order[i] + 1]; ++e) {
      for (int j = position[graph.neighbours[e]]; j >= 0 && j < i;) {
        const int next = std::exchange(shortcut[j], i);
        if (next < 0) parent[j] = i;
        j = next;
      }
    }
  }
  return parent;
}

// A postorder that visits the children of each node by increasing `key`.
Indices postorder(const Indices& parent, const Indices& key) {
  const int nodes = count(parent);
  Indices size(nodes, 1), start(nodes), by_key(nodes), order(nodes);
  for (int i = 0; i < nodes; ++i) {
    if (parent[i] >= 0) size[parent[i]] += size[i];
  }
  std::iota(by_key.begin(), by_key.end(), 0);
  std::stable_sort(by_key.begin(), by_key.end(), [&](int a, int b) { return key[a] < key[b]; });
  Indices taken(nodes + 1, 0);  // by the earlier children of each node; the roots come first
  for (int i : by_key) {
    start[i] = taken[parent[i] + 1];
    taken[parent[i] + 1] += size[i];
  }
  for (int i = nodes - 1; i >= 0; --i) {
    if (parent[i] >= 0) start[i] += start[parent[i]];
    order[start[i] + size[i] - 1] = i;
  }
  return order;
}

// Row i of the factor covers the paths from its entries up to i. Marking each entry, and unmarking
// where its path joins the previous one, counts all rows in one pass (Gilbert, Ng and Peyton 1994).
Indices rows_below(const NodeGraph& graph, const Indices& order, const Indices& position,
                   const Indices& parent) {
  const int nodes = count(order);
  std::vector<Offset> marks(nodes, 0);
  Indices previous(nodes, -1), merged(nodes);
  std::iota(merged.begin(), merged.end(), 0);
  const auto open_ancestor = [&](int j) {
    while (merged[j] != j) j = merged[j] = merged[merged[j]];
    return j;
  };
  for (int j : postorder(parent, Indices(nodes, 0))) {
    for (Offset e = graph.starts[order[j]]; e < graph.starts[order[j] + 1]; ++e) {
      const int i = position[graph.neighbours[e]];
      if (i < j) continue;
      const int size = graph.sizes[order[i]];
      marks[j] += size;
      marks[previous[i] < 0 ? i : open_ancestor(previous[i])] -= size;
      previous[i] = j;
    }
    if (parent[j] >= 0) {
      merged[j] = parent[j];
      marks[parent[j]] += marks[j];
    }
  }
  return Indices(marks.begin(), marks.end());
}

Elimination eliminate(const NodeGraph& graph, Indices order) {
  Elimination result;
  const Indices position = inverted(order);
  result.parent = elimination_tree(graph, order, position);
  result.below = rows_below(graph, order, position, result.parent);
  for (int i = 0; i < count(order); ++i) {
    result.flops += elimination_flops(graph.sizes[order[i]], result.below[i]);
  }
  result.order = std::move(order);
  return result;
}

// `order` with its first `free` nodes rearranged by Eigen's approximate minimum degree.
Indices minimum_degree(const NodeGraph& graph, Indices order, int free) {
  const Indices position = inverted(order);
  Eigen::SparseMatrix<float, Eigen::ColMajor, int> pattern(free, free);
  for (int j = 0; j < free; ++j) {
    pattern.startVec(j);
    pattern.insertBackByOuterInnerUnordered(j, j) = 1;
    for (Offset e = graph.starts[order[j]]; e < graph.starts[order[j] + 1]; ++e) {
      const int i = position[graph.neighbours[e]];
      if (i < free) pattern.insertBackByOuterInnerUnordered(j, i) = 1;
    }
  }
  pattern.finalize();
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
  Eigen::internal::minimum_degree_ordering(pattern, permutation);
  const Indices given = order;
  for (int j = 0; j < free; ++j) order[j] = given[permutation.indices()[j]];
  return order;
}

// For each of the first `free` nodes in `order`, a cluster of nodes with mostly the same
// neighbours, such as one dense block; -1 for the others. Returns the number of clusters.
int find_clusters(const NodeGraph& graph, const Indices& order, int free, Indices& cluster_of) {
  const auto degree = [&](int node) { return graph.starts[node + 1] - graph.starts[node]; };
  cluster_of.assign(graph.nodes(), -1);
  Indices marked_by(graph.nodes(), -1);
  int clusters = 0;
  for (int i = 0; i < free; ++i) {
    const int leader = order[i];
    if (cluster_of[leader] >= 0) continue;
    cluster_of[leader] = clusters++;
    if (degree(leader) < Tuning::least_block) continue;
    const int* around = graph.neighbours.data() + graph.starts[leader];
    std::for_each(around, around + degree(leader), [&](int node) { marked_by[node] = leader; });
    std::for_each(around, around + degree(leader), [&](int node) {
      const double wanted = Tuning::block_overlap * std::max(degree(node), degree(leader));
      if (cluster_of[node] >= 0 || graph.stages[node] != Stage::free ||
          std::min(degree(node), degree(leader)) < wanted) {
        return;
      }
      const int* others = graph.neighbours.data() + graph.starts[node];
      const auto shared = [&](int other) { return marked_by[other] == leader; };
      if (1 + std::count_if(others, others + degree(node), shared) >= wanted) {
        cluster_of[node] = cluster_of[leader];
      }
    });
  }
  return clusters;
}

// The minimum degree order of such clusters, which is much better than that of their members.
// Empty if there are hardly any.
Indices minimum_degree_of_clusters(const NodeGraph& graph, Indices order, int free) {
  Indices cluster_of;
  const int clusters = find_clusters(graph, order, free, cluster_of);
  if (clusters < 3 || 2 * clusters > free) return {};
  NodeGraph::Edges edges;
  Indices listed_by(clusters, -1), given(clusters);
  for (int i = 0; i < free; ++i) {
    for (Offset e = graph.starts[order[i]]; e < graph.starts[order[i] + 1]; ++e) {
      const int own = cluster_of[order[i]], other = cluster_of[graph.neighbours[e]];
      if (other > own && std::exchange(listed_by[other], own) != own)
        edges.emplace_back(own, other);
    }
  }
  std::iota(given.begin(), given.end(), 0);
  const NodeGraph coarse(Indices(clusters, 1), std::vector(clusters, Stage::free), edges);
  const Indices rank = inverted(minimum_degree(coarse, given, clusters));
  std::stable_sort(order.begin(), order.begin() + free,
                   [&](int a, int b) { return rank[cluster_of[a]] < rank[cluster_of[b]]; });
  return order;
}

}  // namespace

NodeGraph::NodeGraph(Indices node_sizes, std::vector<Stage> node_stages, const Edges& edges)
    : sizes(std::move(node_sizes)), stages(std::move(node_stages)), starts(sizes.size() + 1, 0) {
  require(stages.size() == sizes.size(), "each node needs a size and a stage");
  for (const auto& [a, b] : edges) {
    require(std::min(a, b) >= 0 && std::max(a, b) < nodes(), "an edge names an unknown node");
    ++starts[a + 1];
    ++starts[b + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  neighbours.resize(starts.back());
  std::vector<Offset> ends(starts.begin(), starts.end() - 1);
  for (const auto& [a, b] : edges) {
    neighbours[ends[a]++] = b;
    neighbours[ends[b]++] = a;
  }
  Indices seen_by(sizes.size(), -1);
  Offset kept = 0;
  for (int node = 0; node < nodes(); ++node) {
    seen_by[node] = node;
    for (Offset e = std::exchange(starts[node], kept); e < ends[node]; ++e) {
      if (std::exchange(seen_by[neighbours[e]], node) != node) neighbours[kept++] = neighbours[e];
    }
  }
  starts.back() = kept;
  neighbours.resize(kept);
}

Elimination choose_elimination(const NodeGraph& graph) {
  Indices given(graph.nodes());
  std::iota(given.begin(), given.end(), 0);
  std::stable_sort(given.begin(), given.end(),
                   [&](int a, int b) { return graph.stages[a] < graph.stages[b]; });
  const int free =
      static_cast<int>(std::count(graph.stages.begin(), graph.stages.end(), Stage::free));

  Elimination best = eliminate(graph, given);
  for (const auto& candidate : {minimum_degree, minimum_degree_of_clusters}) {
    Indices order = free > 2 ? candidate(graph, given, free) : Indices();
    if (order.empty()) continue;
    Elimination other = eliminate(graph, std::move(order));
    if (other.flops < best.flops) best = std::move(other);
  }

  // The tallest child goes next to its parent, where it can join the parent's supernode.
  Indices order;
  for (int i : postorder(best.parent, best.below)) {
    if (i < free) order.push_back(best.order[i]);
  }
  order.insert(order.end(), given.begin() + free, given.end());

  // A border row fills in from its variables up to the root. In the order of those variables, the
  // rows that a subtree reaches lie side by side.
  const Indices position = inverted(order);
  Indices reach(graph.nodes(), 0);
  for (int node = 0; node < graph.nodes(); ++node) {
    if (graph.stages[node] <= Stage::last) continue;
    for (Offset e = graph.starts[node]; e < graph.starts[node + 1]; ++e) {
      reach[node] = std::max(reach[node], position[graph.neighbours[e]]);
    }
  }
  std::stable_sort(order.begin() + free, order.end(), [&](int a, int b) {
    return std::pair(graph.stages[a], reach[a]) < std::pair(graph.stages[b], reach[b]);
  });
  return eliminate(graph, std::move(order));
}

}  // namespace hymik
