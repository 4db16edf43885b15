// Building the map: where the entries of each pair of effects are stored.
#include "hymik/design_map.hpp"

#include <algorithm>

#include "dense.hpp"

namespace hymik {

DesignMap::DesignMap(const Design& design)
    : design_(design),
      pairs_(design),
      block_of_(design.effects(), -1),
      basis_row_of_(design.effects(), -1) {
  for (int p = 0; p < count(design.fixed_->projections); ++p) {
    const Projection& projection = design.fixed_->projections[p];
    for (int b = 0; b < count(projection.first); ++b) {
      for (int i = 0; i < projection.effects.cols(); ++i) {
        block_of_[projection.effects(b, i)] = count(blocks_);
        basis_row_of_[projection.effects(b, i)] = i;
      }
      blocks_.push_back({p, b, projection.first[b], {}, {}});
      block_flops_ += 2.0 * projection.basis.size() * (projection.basis.cols() + 16);
    }
  }
  find_links();
}

// An effect's variable, or the first of its block.
int DesignMap::anchor(int effect) const {
  const int block = block_of_[effect];
  return block < 0 ? design_.fixed_->variable_of[effect] : blocks_[block].first;
}

DesignMap::Basis DesignMap::basis_of(int block) const {
  const int projection = blocks_[block].projection;
  const Matrix& basis = design_.fixed_->projections[projection].basis;
  const int width = static_cast<int>(basis.cols());
  return {design_.fixed_->bases[projection].plain.data(), static_cast<int>(basis.rows()), width,
          padded(width)};
}

const int* DesignMap::effects_of(int block) const {
  const Projection& projection = design_.fixed_->projections[blocks_[block].projection];
  return projection.effects.row(blocks_[block].index).data();
}

void DesignMap::list_couplings(const Grouping& grouping, NodeGraph::Edges& edges) const {
  const Indices& node_of = grouping.node_of;
  require(count(node_of) == design_.variables(), "each variable needs a node");
  const auto in_one_node = [&](int first, Offset size) {
    return std::count(node_of.begin() + first, node_of.begin() + first + size, node_of[first]) ==
           size;
  };
  for (const Projection& projection : design_.fixed_->projections) {
    for (int first : projection.first) {
      require(in_one_node(first, projection.basis.cols()), "a block must lie in one node");
    }
  }
  const int last = node_of.back();
  require(in_one_node(design_.variables() - design_.covariates(), design_.covariates()) &&
              last == *std::max_element(node_of.begin(), node_of.end()) &&
              std::count(grouping.last.begin(), grouping.last.end(), last) > 0,
          "the covariates' coefficients must make up the last node");
  require(last < count(node_of), "nodes must be numbered from zero");
  for (int node = 0; node < last; ++node) edges.emplace_back(last, node);
  pairs_.for_each([&](int, int effect, int other) {
    if (block_of_[effect] < 0 || block_of_[other] < 0) {
      edges.emplace_back(node_of[anchor(effect)], node_of[anchor(other)]);
    }
  });
  for (const Link& link : links_) {
    edges.emplace_back(node_of[blocks_[link.left].first], node_of[blocks_[link.right].first]);
  }
}

void DesignMap::locate(const Analysis& analysis) {
  for (int b = 0; b < count(blocks_); ++b) {
    Block& block = blocks_[b];
    const int first = block.first, width = basis_of(b).width;
    for (int j = 0; j < width; j += block.columns.back().size) {
      const Panel& panel = analysis.panel_with(first + j);
      const int room = panel.first + panel.width - analysis.place_of[first + j];
      block.columns.push_back(
          {analysis.position(first + j, first + j), panel.stride, j, std::min(room, width - j)});
    }
  }

  const auto locate_pair = [&](int pair, int effect, int other) {
    if (block_of_[other] >= 0) std::swap(effect, other);
    const int first = anchor(effect), plain = anchor(other);
    if (block_of_[effect] < 0) {
      entries_.push_back({pair, analysis.position(first, plain)});
    } else if (block_of_[other] < 0) {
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
  };
  for (int effect = 0; effect < design_.effects(); ++effect) locate_pair(effect, effect, effect);
  pairs_.for_each(locate_pair);
  locate_links(analysis);

  const int first_coefficient = design_.variables() - design_.covariates();
  for (int variable = 0; variable < design_.variables(); ++variable) {
    const int first = std::max(variable, first_coefficient);
    covariate_rows_.push_back({analysis.position(first, variable),
                               analysis.panel_with(variable).stride, first - first_coefficient,
                               design_.variables() - first});
  }
}

}  // namespace hymik
