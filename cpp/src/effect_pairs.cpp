#include "hymik/effect_pairs.hpp"

#include <limits>
#include <numeric>

#include "tuning.hpp"
#include "values.hpp"

namespace hymik {
namespace {

int triangle(int entries) { return entries * (entries + 1) / 2; }
int listed_pairs(int entries) { return entries > Tuning::short_row ? 0 : triangle(entries); }

// Calls visit(pair, z_a z_b) along the list of the row with the entries [begin, end), and returns
// the next row's list.
template <class Values, class Visit>
const int* walk_list(const int* pair, Values z, int begin, int end, Visit visit) {
  const int* stop = pair + listed_pairs(end - begin);
  if constexpr (std::is_same_v<Values, Ones>) {
    while (pair != stop) visit(*pair++, 1.0);
  } else {
    for (int a = begin; pair != stop; ++a) {
      for (int b = begin; b <= a; ++b) visit(*pair++, z[a] * z[b]);
    }
  }
  return stop;
}

}  // namespace

std::vector<EffectPairs::Use> EffectPairs::uses_by_effect(const Design& design) {
  const Indices &starts = design.row_starts(), &effects = design.entry_effects();
  Indices next(design.effects() + 1, 0);
  for (int effect : effects) ++next[effect + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Use> uses(effects.size());
  for (int row = 0; row < design.rows(); ++row) {
    for (int e = starts[row]; e < starts[row + 1]; ++e) {
      uses[next[effects[e]]++] = {effects[e], row, e};
    }
  }
  return uses;
}

// One effect is taken at a time, so a table by lesser effect finds each pair in one step.
EffectPairs::EffectPairs(const Design& design)
    : starts_(design.effects() + 1, design.effects()), lesser_(design.effects()) {
  const Indices &starts = design.row_starts(), &effects = design.entry_effects();
  std::iota(lesser_.begin(), lesser_.end(), 0);
  std::vector<Offset> lists(design.rows() + 1, 0);
  for (int row = 0; row < design.rows(); ++row) {
    lists[row + 1] = lists[row] + listed_pairs(starts[row + 1] - starts[row]);
  }
  listed_.resize(lists.back());

  const std::vector<Use> uses = uses_by_effect(design);
  Indices pair_with(design.effects(), -1);
  auto use = uses.begin();
  for (int effect = 0; effect < design.effects(); ++effect) {
    for (; use != uses.end() && use->effect == effect; ++use) {
      const int begin = starts[use->row], before = use->entry - begin;
      require(size() < std::numeric_limits<int>::max() - before,
              "too many pairs of effects meet in the rows");
      for (int e = begin; e < use->entry; ++e) {
        if (pair_with[effects[e]] >= starts_[effect]) continue;
        pair_with[effects[e]] = size();
        lesser_.push_back(effects[e]);
      }
      if (lists[use->row] == lists[use->row + 1]) {
        long_uses_.push_back(*use);
      } else {
        int* list = listed_.data() + lists[use->row] + triangle(before);
        for (int b = 0; b < before; ++b) list[b] = pair_with[effects[begin + b]];
        list[before] = effect;
      }
    }
    starts_[effect + 1] = size();
  }
}

// Calls visit(row, pair, z_a z_b) for the pairs of the long ones among the first `rows` rows.
template <class Values, class Visit>
void EffectPairs::walk_long_rows(const Design& design, Values z, int rows, Visit visit) const {
  if (long_uses_.empty()) return;
  const Indices &starts = design.row_starts(), &effects = design.entry_effects();
  Indices pair_with(design.effects());
  int current = -1;
  for (const auto [effect, row, entry] : long_uses_) {
    if (row >= rows) continue;
    if (effect != current) {
      current = pair_with[effect] = effect;
      for (int pair = starts_[effect]; pair < starts_[effect + 1]; ++pair) {
        pair_with[lesser_[pair]] = pair;
      }
    }
    for (int e = starts[row]; e <= entry; ++e) visit(row, pair_with[effects[e]], z[entry] * z[e]);
  }
}

Vector EffectPairs::gather(const Design& design, const VectorView& weights) const {
  Vector sums = Vector::Zero(size());
  const int *starts = design.row_starts().data(), rows = design.observed();
  with_values(design, [&](auto z) {
    const int* list = listed_.data();
    for (int row = 0; row < rows; ++row) {
      const double weight = weights[row];
      list = walk_list(list, z, starts[row], starts[row + 1],
                       [&](int pair, double product) { sums[pair] += weight * product; });
    }
    walk_long_rows(design, z, rows, [&](int row, int pair, double product) {
      sums[pair] += weights[row] * product;
    });
  });
  return sums;
}

Vector EffectPairs::spread(const Design& design, const VectorView& values) const {
  const int *starts = design.row_starts().data(), rows = design.rows();
  Vector sums(rows);
  with_values(design, [&](auto z) {
    const int* list = listed_.data();
    for (int row = 0; row < rows; ++row) {
      double sum = 0;
      list = walk_list(list, z, starts[row], starts[row + 1],
                       [&](int pair, double product) { sum += values[pair] * product; });
      sums[row] = sum;
    }
    walk_long_rows(design, z, rows,
                   [&](int row, int pair, double product) { sums[row] += values[pair] * product; });
  });
  return sums;
}

}  // namespace hymik
