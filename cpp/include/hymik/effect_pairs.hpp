// The pairs of effects that meet in a row of Z, which are the lower triangle of Z'Z.
#pragma once

#include "hymik/design.hpp"

namespace hymik {

// Pair e is effect e with itself. The others follow, in the order of their greater effect. Only
// Z's pattern is kept in here, so the products take any design that has that pattern.
class EffectPairs {
 public:
  explicit EffectPairs(const Design& design);

  int size() const { return count(lesser_); }
  // Calls visit(pair, greater, lesser) for each pair of two different effects.
  template <class Visit>
  void for_each(Visit visit) const {
    for (int effect = 0; effect + 1 < count(starts_); ++effect) {
      for (int pair = starts_[effect]; pair < starts_[effect + 1]; ++pair) {
        visit(pair, effect, lesser_[pair]);
      }
    }
  }

  // Z'WZ: (observed) to (pairs).
  Vector gather(const Design& design, const VectorView& weights) const;
  // For each row z, the sum over its pairs (a, b) of z_a z_b values[pair]: (pairs) to (rows).
  Vector spread(const Design& design, const VectorView& values) const;

 private:
  // An entry of Z: its row, and its index among all entries.
  struct Use {
    int effect, row, entry;
  };

  static std::vector<Use> uses_by_effect(const Design& design);
  template <class Values, class Visit>
  void walk_long_rows(const Design& design, Values z, int rows, Visit visit) const;

  Indices starts_;  // (effects + 1) each effect's pairs with lesser ones
  Indices lesser_;  // (pairs)
  // Short rows list their pairs. A list grows with the square of its row, so long rows have none.
  Indices listed_;
  std::vector<Use> long_uses_;  // by effect, then by row
};

}  // namespace hymik
