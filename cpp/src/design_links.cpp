// Links: the entries between two blocks of B whose effects meet in a row.
//
// With bases U and V, and S the block of Z'WZ, a link adds U'(SV) and reads (UΣ)V' at the pairs.
// Only the rows of U that are in a pair take part, and U is the basis that has fewer of those.
#include <algorithm>
#include <tuple>

#include "dense.hpp"
#include "hymik/design_map.hpp"
#include "tuning.hpp"

namespace hymik {
namespace {

using Row = Eigen::Map<const Vector>;

template <class Iterator, class Key>
int distinct(Iterator begin, Iterator end, Key key, Indices& scratch) {
  scratch.clear();
  for (Iterator item = begin; item != end; ++item) scratch.push_back((*item).*key);
  std::sort(scratch.begin(), scratch.end());
  return static_cast<int>(std::unique(scratch.begin(), scratch.end()) - scratch.begin());
}

}  // namespace

void DesignMap::find_links() {
  // Each block's meetings with itself and with earlier blocks, and the other block of each.
  std::vector<std::vector<std::pair<int, Meeting>>> found(blocks_.size());
  pairs_.for_each([&](int pair, int effect, int other) {
    if (block_of_[effect] < block_of_[other]) std::swap(effect, other);
    if (block_of_[other] < 0) return;
    found[block_of_[effect]].push_back(
        {block_of_[other], {pair, basis_row_of_[effect], basis_row_of_[other]}});
  });
  Indices scratch;
  for (int block = 0; block < count(blocks_); ++block) {
    auto own = std::move(found[block]);
    std::stable_sort(own.begin(), own.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (auto item = own.begin(); item != own.end();) {
      Link link{block, item->first, count(meetings_), 0, 0, false};
      for (; item != own.end() && item->first == link.right; ++item) {
        meetings_.push_back(item->second);
      }
      link.end = count(meetings_);
      const auto begin = meetings_.begin() + link.begin, end = meetings_.end();
      const int left_rows = distinct(begin, end, &Meeting::left_row, scratch);
      const int right_rows = distinct(begin, end, &Meeting::right_row, scratch);
      if (right_rows < left_rows) {
        std::swap(link.left, link.right);
        std::for_each(begin, end, [](Meeting& m) { std::swap(m.left_row, m.right_row); });
      }
      std::sort(begin, end, [](const Meeting& a, const Meeting& b) {
        return std::tie(a.left_row, a.right_row) < std::tie(b.left_row, b.right_row);
      });
      const double height = basis_of(link.left).width, width = basis_of(link.right).stride;
      link_flops_ +=
          2 * width * (height * (std::min(left_rows, right_rows) + 16) + 4.0 * (end - begin));
      links_.push_back(link);
    }
  }
}

// A block's variables are adjacent in the elimination order. So the later block's rows are evenly
// spaced in each panel that holds columns of the earlier one.
void DesignMap::locate_links(const Analysis& analysis) {
  for (Link& link : links_) {
    const int left = blocks_[link.left].first, right = blocks_[link.right].first;
    link.transposed = analysis.place_of[left] < analysis.place_of[right];
    link.positions = static_cast<Offset>(link_positions_.size());
    const Block& earlier = blocks_[link.transposed ? link.left : link.right];
    const int later = link.transposed ? right : left;
    for (const Run& run : earlier.columns) {
      link_positions_.push_back(link.left == link.right
                                    ? run.position
                                    : analysis.position(later, earlier.first + run.first));
    }
  }
}

// Calls visit(position, index) for each entry of a matrix (left width, right stride) that belongs
// to the link. A block's link with itself is symmetric, but for the diagonal, which comes twice.
template <class Visit>
void DesignMap::walk_link(const Link& link, Visit visit) const {
  const Offset stride = basis_of(link.right).stride;
  const Offset down = link.transposed ? 1 : stride, across = link.transposed ? stride : 1;
  const int height = basis_of(link.transposed ? link.right : link.left).width;
  const Offset* position = link_positions_.data() + link.positions;
  for (const Run& run : blocks_[link.transposed ? link.left : link.right].columns) {
    const Offset corner = *position++;
    if (link.left != link.right) {
      for (Offset i = 0; i < height; ++i) {
        for (Offset j = 0; j < run.size; ++j) {
          visit(corner + i * run.step + j, i * down + (run.first + j) * across);
        }
      }
    } else {
      for (Offset i = 0; i < height - run.first; ++i) {
        for (Offset j = 0; j < std::min<Offset>(i + 1, run.size); ++j) {
          visit(corner + i * run.step + j, (run.first + i) * stride + run.first + j);
          visit(corner + i * run.step + j, (run.first + j) * stride + run.first + i);
        }
      }
    }
  }
}

void DesignMap::add_link(const Link& link, const Vector& sums, double* storage) const {
  thread_local Buffer combined_buffer, product_buffer;
  const Meeting *meeting = meetings_.data() + link.begin, *end = meetings_.data() + link.end;
  // Rows that are only predicted add nothing.
  if (std::all_of(meeting, end, [&](const Meeting& m) { return sums[m.pair] == 0; })) return;
  const Basis u = basis_of(link.left), v = basis_of(link.right);
  double* combined = combined_buffer.reserve(Offset{Tuning::depth} * v.stride);
  double* product = product_buffer.reserve(Offset{u.width} * v.stride);
  for (bool first = true; meeting != end; first = false) {
    const double* top = u.row(meeting->left_row);
    int rows[Tuning::depth], depth = 0;
    for (; depth < Tuning::depth && meeting != end; ++depth) {
      const int row = meeting->left_row;
      rows[depth] = static_cast<int>(u.row(row) - top);
      Eigen::Map<Vector> sum(combined + Offset{depth} * v.stride, v.stride);
      for (sum.setZero(); meeting != end && meeting->left_row == row; ++meeting) {
        sum += sums[meeting->pair] * Row(v.row(meeting->right_row), v.stride);
      }
    }
    multiply({u.width, depth, slots_for(v.width)}, 1, first, {product, every(v.stride)},
             {top, every(1), listed(rows)}, {combined, v.stride});
  }
  walk_link(link, [&](Offset position, Offset index) { storage[position] += product[index]; });
}

void DesignMap::read_link(const Link& link, const double* covariance, Vector& pairs) const {
  thread_local Buffer gathered_buffer, product_buffer;
  const Basis u = basis_of(link.left), v = basis_of(link.right);
  double* gathered = gathered_buffer.zeros(Offset{u.width} * v.stride);
  double* product = product_buffer.reserve(Offset{Tuning::depth} * v.stride);
  walk_link(link, [&](Offset position, Offset index) { gathered[index] = covariance[position]; });
  const Meeting *meeting = meetings_.data() + link.begin, *end = meetings_.data() + link.end;
  while (meeting != end) {
    const double* top = u.row(meeting->left_row);
    const Meeting* stops[Tuning::depth];
    int rows[Tuning::depth], height = 0;
    for (const Meeting* next = meeting; height < Tuning::depth && next != end; ++height) {
      const int row = next->left_row;
      rows[height] = static_cast<int>(u.row(row) - top);
      while (next != end && next->left_row == row) ++next;
      stops[height] = next;
    }
    set_product({height, u.width, slots_for(v.width)}, {product, every(v.stride)},
                {top, listed(rows)}, {gathered, v.stride});
    for (Offset i = 0; i < height; ++i) {
      const Row row(product + i * v.stride, v.stride);
      for (; meeting != stops[i]; ++meeting) {
        pairs[meeting->pair] = row.dot(Row(v.row(meeting->right_row), v.stride));
      }
    }
  }
}

}  // namespace hymik
