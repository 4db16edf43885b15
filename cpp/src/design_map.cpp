// Building the map: the pairs of effects that meet in a row, and where their entries are stored.
#include "hymik/design_map.hpp"

#include <algorithm>

namespace hymik {

DesignMap::DesignMap(const Design& design)
    : design_(design), block_of_(design.effects(), -1), basis_row_of_(design.effects(), -1) {
  for (int p = 0; p < count(design.projections_); ++p) {
    const Projection& projection = design.projections_[p];
    for (int b = 0; b < count(projection.first); ++b) {
      for (int i = 0; i < projection.effects.cols(); ++i) {
        block_of_[projection.effects(b, i)] = count(blocks_);
        basis_row_of_[projection.effects(b, i)] = i;
      }
      blocks_.push_back({p, b, {}, {}});
      block_flops_ += 2.0 * projection.basis.size() * (projection.basis.cols() + 16);
    }
  }

  // Each effect keeps a chain of its pairs with lesser effects. The chains stay short when the
  // terms come from the coarsest to the finest.
  Indices newest(design.effects(), -1), older(design.effects(), -1);
  for (int effect = 0; effect < design.effects(); ++effect) pairs_.emplace_back(effect, effect);
  const auto find_pair = [&](int greater, int lesser) {
    if (greater < 0 || lesser < 0) return -1;
    for (int pair = newest[greater]; pair >= 0; pair = older[pair]) {
      if (pairs_[pair].second == lesser) return pair;
    }
    older.push_back(std::exchange(newest[greater], count(pairs_)));
    pairs_.emplace_back(greater, lesser);
    return newest[greater];
  };
  const IndexMatrix& effects = design.row_effects_;
  row_pairs_.resize(design.rows(), effects.cols() * (effects.cols() + 1) / 2);
  int* out = row_pairs_.data();
  for (int row = 0; row < design.rows(); ++row) {
    for (int a = 0; a < effects.cols(); ++a) {
      *out++ = effects(row, a);
      for (int b = 0; b < a; ++b) *out++ = find_pair(effects(row, a), effects(row, b));
    }
  }
}

// An effect's variable, or the first of its block.
int DesignMap::anchor(int effect) const {
  if (block_of_[effect] < 0) return design_.variable_of_[effect];
  const Block& block = blocks_[block_of_[effect]];
  return design_.projections_[block.projection].first[block.index];
}

void DesignMap::list_couplings(const Grouping& grouping, NodeGraph::Edges& edges) const {
  const Indices& node_of = grouping.node_of;
  require(count(node_of) == design_.variables(), "each variable needs a node");
  const auto in_one_node = [&](int first, Offset size) {
    return std::count(node_of.begin() + first, node_of.begin() + first + size, node_of[first]) ==
           size;
  };
  for (const Projection& projection : design_.projections_) {
    for (int first : projection.first) {
      require(in_one_node(first, projection.basis.cols()), "a block must lie in one node");
    }
  }
  const int last = node_of.back();
  require(in_one_node(design_.variables() - design_.covariates(), design_.covariates()) &&
              last == *std::max_element(node_of.begin(), node_of.end()) &&
              std::count(grouping.last.begin(), grouping.last.end(), last) > 0,
          "the covariates' coefficients must make up the last node");
  for (int node = 0; node < last; ++node) edges.emplace_back(last, node);
  for (int pair = design_.effects(); pair < count(pairs_); ++pair) {
    edges.emplace_back(node_of[anchor(pairs_[pair].first)], node_of[anchor(pairs_[pair].second)]);
  }
}

void DesignMap::locate(const Analysis& analysis) {
  for (Block& block : blocks_) {
    const Projection& projection = design_.projections_[block.projection];
    const int first = projection.first[block.index],
              width = static_cast<int>(projection.basis.cols());
    for (int j = 0; j < width; j += block.columns.back().size) {
      const Panel& panel = analysis.panel_with(first + j);
      const int room = panel.first + panel.width - analysis.place_of[first + j];
      block.columns.push_back(
          {analysis.position(first + j, first + j), panel.stride, j, std::min(room, width - j)});
    }
  }

  for (int pair = 0; pair < count(pairs_); ++pair) {
    auto [effect, other] = pairs_[pair];
    if (block_of_[other] >= 0) std::swap(effect, other);
    const int first = anchor(effect), plain = anchor(other);
    if (block_of_[effect] < 0) {
      entries_.push_back({pair, analysis.position(first, plain)});
    } else if (effect != other) {
      Block& block = blocks_[block_of_[effect]];
      const bool in_a_row = analysis.place_of[plain] > analysis.place_of[first];
      const int step = in_a_row ? 1 : analysis.panel_with(plain).stride;
      for (const Run& run : block.columns) {
        block.crossings.push_back(
            {pair,
             basis_row_of_[effect],
             {analysis.position(first + run.first, plain), step, run.first, run.size}});
      }
    }
  }

  const int first_coefficient = design_.variables() - design_.covariates();
  for (int variable = 0; variable < design_.variables(); ++variable) {
    const int first = std::max(variable, first_coefficient);
    covariate_rows_.push_back({analysis.position(first, variable),
                               analysis.panel_with(variable).stride, first - first_coefficient,
                               design_.variables() - first});
  }
}

}  // namespace hymik
