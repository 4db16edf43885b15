// Supernodes, their rows, and their division into panels.
#include "hymik/analysis.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "dense.hpp"
#include "tuning.hpp"

namespace hymik {
namespace {

// The nodes at positions [begin, end) of the elimination order.
struct Supernode {
  int begin, end, width, below;
};

double supernode_cost(int width, int below) {
  const double stored = (double(width) + below) * padded(std::min(width, Tuning::panel_width)) *
                        std::max(1.0, double(width) / Tuning::panel_width);
  const double wasted =
      width > Tuning::panel_width ? 0.5 * width * (width - Tuning::panel_width) : 0;
  return elimination_flops(width, below) + Tuning::update_cost * below * below +
         Tuning::storage_cost * (stored - wasted) + Tuning::supernode_cost;
}

int sign_of(Stage stage) { return stage == Stage::constraint ? -1 : 1; }

std::vector<Supernode> find_supernodes(const NodeGraph& graph, const Elimination& tree) {
  const auto size = [&](int i) { return graph.sizes[tree.order[i]]; };
  const auto sign = [&](int i) { return sign_of(graph.stages[tree.order[i]]); };
  std::vector<Supernode> found;
  for (int i = 0; i < graph.nodes();) {
    // Nodes that share their rows exactly.
    Supernode next{i, i + 1, size(i), tree.below[i]};
    for (++i; i < graph.nodes() && tree.parent[i - 1] == i && sign(i) == sign(i - 1) &&
              next.below == size(i) + tree.below[i];
         ++i) {
      next = {next.begin, i + 1, next.width + size(i), tree.below[i]};
    }
    // Children join too, where computing with a few zeros is cheaper than a supernode of their own.
    while (!found.empty()) {
      const Supernode& child = found.back();
      const int parent = tree.parent[child.end - 1];
      if (parent < 0 || parent >= next.end || sign(child.begin) != sign(next.begin)) break;
      if (supernode_cost(child.width + next.width, next.below) >
          supernode_cost(child.width, child.below) + supernode_cost(next.width, next.below)) {
        break;
      }
      next = {child.begin, next.end, child.width + next.width, next.below};
      found.pop_back();
    }
    found.push_back(next);
  }
  return found;
}

// For each supernode, the positions of the nodes under its diagonal block, in order.
std::vector<Indices> find_rows(const NodeGraph& graph, const Elimination& tree,
                               const std::vector<Supernode>& supernodes) {
  Indices position(graph.nodes()), owner(graph.nodes()), seen_by(graph.nodes(), -1);
  for (int s = 0; s < count(supernodes); ++s) {
    for (int i = supernodes[s].begin; i < supernodes[s].end; ++i) {
      position[tree.order[i]] = i;
      owner[i] = s;
    }
  }
  std::vector<Indices> rows(supernodes.size()), children(supernodes.size());
  for (int s = 0; s < count(supernodes); ++s) {
    const auto add = [&](int i) {
      if (i >= supernodes[s].end && std::exchange(seen_by[i], s) != s) rows[s].push_back(i);
    };
    for (int i = supernodes[s].begin; i < supernodes[s].end; ++i) {
      const int node = tree.order[i];
      for (Offset e = graph.starts[node]; e < graph.starts[node + 1]; ++e) {
        add(position[graph.neighbours[e]]);
      }
    }
    for (int child : children[s]) std::for_each(rows[child].begin(), rows[child].end(), add);
    std::sort(rows[s].begin(), rows[s].end());
    if (!rows[s].empty()) children[owner[rows[s].front()]].push_back(s);
  }
  return rows;
}

// An even division, in whole tiles of the kernels.
int panel_width_for(int width) {
  const int pieces = (width + Tuning::panel_width - 1) / Tuning::panel_width;
  const int tile = 3 * kernels().lanes;
  return ((width + pieces - 1) / pieces + tile - 1) / tile * tile;
}

}  // namespace

Analysis::Analysis(const NodeGraph& graph, const Indices& node_of) : place_of(node_of.size()) {
  const Elimination tree = choose_elimination(graph);
  const std::vector<Supernode> supernodes = find_supernodes(graph, tree);
  const std::vector<Indices> rows_of = find_rows(graph, tree, supernodes);

  // A variable's rank is its position in the elimination order, without the padding.
  Indices first_rank(graph.nodes() + 1, 0), next_rank(graph.nodes()), ranked(node_of.size());
  for (int i = 0; i < graph.nodes(); ++i) {
    next_rank[tree.order[i]] = first_rank[i];
    first_rank[i + 1] = first_rank[i] + graph.sizes[tree.order[i]];
  }
  for (int variable = 0; variable < variables(); ++variable) {
    ranked[next_rank[node_of[variable]]++] = variable;
  }

  Offset listed_rows = 0;
  for (const Supernode& supernode : supernodes) {
    const int sign = sign_of(graph.stages[tree.order[supernode.begin]]);
    const int most = panel_width_for(supernode.width);
    for (int done = 0; done < supernode.width; done += most) {
      const int width = std::min(most, supernode.width - done);
      const Panel panel{places(),      width,
                        padded(width), supernode.width - done - width + supernode.below,
                        sign,          listed_rows + done,
                        storage};
      require(Offset{panel.height()} * panel.stride < std::numeric_limits<int>::max(),
              "the factor would be too large to address");
      for (int column = 0; column < panel.stride; ++column) {
        const int variable =
            column < width ? ranked[first_rank[supernode.begin] + done + column] : -1;
        if (variable >= 0) place_of[variable] = places();
        variable_at.push_back(variable);
        panel_of.push_back(count(panels));
      }
      panels.push_back(panel);
      storage += Offset{panel.height()} * panel.stride;
      nonzeros += Offset{width} * panel.below + width * (width + 1) / 2;
      flops += elimination_flops(width, panel.below);
    }
    listed_rows += supernode.width + supernode.below;
  }

  rows.reserve(listed_rows);
  const auto list_nodes = [&](int begin, int end) {
    for (int rank = first_rank[begin]; rank < first_rank[end]; ++rank) {
      rows.push_back(place_of[ranked[rank]]);
    }
  };
  for (int s = 0; s < count(supernodes); ++s) {
    list_nodes(supernodes[s].begin, supernodes[s].end);
    for (int i : rows_of[s]) list_nodes(i, i + 1);
  }

  plan_tasks();
  link_panels();
}

Offset Analysis::position(int first, int second) const {
  const auto [column, row] = std::minmax(place_of[first], place_of[second]);
  const Panel& panel = panels[panel_of[column]];
  Offset index = row - panel.first;
  if (index >= panel.width) {
    const int* begin = rows.data() + panel.rows;
    index = std::lower_bound(begin + panel.width, begin + panel.height(), row) - begin;
    require(index < panel.height() && begin[index] == row, "an entry is outside the pattern");
  }
  return panel.values + index * panel.stride + (column - panel.first);
}

}  // namespace hymik
