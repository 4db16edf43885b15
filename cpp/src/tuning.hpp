// Every threshold that trades one cost against another. None of them changes an answer beyond
// rounding.
#pragma once

namespace hymik {

struct Tuning {
  // The widest panel. It is a multiple of every kernel's tile, and a packed square of this order
  // stays in the second-level cache. A power of two would make rows collide in the first.
  static constexpr int panel_width = 120;
  // Columns whose triangular solve goes through an explicit inverse. Small, to stay accurate.
  static constexpr int pivot_block = 12;
  // Rows of a long product that are taken at once.
  static constexpr int depth = 120;
  // Rows of a design with at most this many entries keep a list of their pairs.
  static constexpr int short_row = 16;

  // Nodes with at least this many neighbours, and this share of them in common, may be ordered as
  // one block.
  static constexpr int least_block = 12;
  static constexpr double block_overlap = 0.6;

  // What a supernode costs beyond its flops, in flops: for each entry of the update that it adds
  // to others, for each entry that it stores, and once.
  static constexpr double update_cost = 6;
  static constexpr double storage_cost = 24;
  static constexpr double supernode_cost = 4000;

  // Subtrees become single tasks when they hold less than this share of the work, or these flops.
  static constexpr double task_share = 1.0 / 64;
  static constexpr double task_flops = 2e5;
  // Less work than this, about a millisecond, does not pay for moving its data between cores, and
  // on a busy machine it would mostly wait for the other thread to be scheduled.
  static constexpr double parallel_flops = 2e7;
  // A sweep of a solve waits for memory: each stored entry takes as long as this many flops.
  static constexpr double sweep_cost = 6;

  // A pivot below this share of its diagonal entry is rounding error.
  static constexpr double smallest_pivot = 1e-15;
};

}  // namespace hymik
