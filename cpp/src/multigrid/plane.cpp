#include "plane.hpp"

#include <numeric>

namespace hymik {
namespace {

using Lanes = Eigen::Array<double, PlanePattern::together, 1>;

template <class Visit>
void each_entry(const SparseMatrix& matrix, Visit visit) {
  for (int row = 0; row < matrix.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      visit(row, entry.index(), entry.value());
    }
  }
}

// visit(site, i, j, value) for the lower triangle of each site's share of F'F.
template <class Visit>
void each_pair(const SparseMatrix& incidence, Visit visit) {
  each_entry(incidence, [&](int site, int i, double value) {
    for (SparseMatrix::InnerIterator other(incidence, site); other && other.index() <= i; ++other) {
      visit(site, i, other.index(), value * other.value());
    }
  });
}

}  // namespace

PlanePattern::PlanePattern(const PlanePenalties& penalties, const SparseMatrix& incidence,
                           const SparseMatrix& constraints, const Indices& pins)
    : size_(penalties.size()), constraints_(static_cast<int>(constraints.rows())) {
  require(incidence.cols() == size_ && constraints.cols() == size_,
          "the incidence and the constraints need a column for each variable of a plane");
  const int first_pin = size_ + constraints_, nodes = first_pin + count(pins);
  NodeGraph::Edges edges;
  for (const SparseMatrix& matrix : penalties.matrices()) {
    each_entry(matrix, [&](int i, int j, double) { edges.emplace_back(i, j); });
  }
  each_pair(incidence, [&](int, int i, int j, double) { edges.emplace_back(i, j); });
  each_entry(constraints, [&](int row, int j, double) { edges.emplace_back(size_ + row, j); });
  for (int p = 0; p < count(pins); ++p) {
    require(pins[p] >= 0 && pins[p] < size_, "a pin names an unknown variable");
    edges.emplace_back(first_pin + p, pins[p]);
  }
  std::vector<Stage> stages(size_, Stage::free);
  stages.resize(first_pin, Stage::constraint);
  stages.resize(nodes, Stage::pin);
  Indices seen(size_, 0);
  each_entry(incidence, [&](int, int i, double) {
    if (++seen[i] > std::max<Offset>(8, incidence.rows() / 4)) stages[i] = Stage::last;
  });
  const NodeGraph graph(Indices(nodes, 1), stages, edges);
  Elimination elimination = choose_elimination(graph);
  require(std::accumulate(elimination.below.begin(), elimination.below.end(), 0.0) < 2e9,
          "a plane's factor must have fewer than 2^31 entries");
  order_ = std::move(elimination.order);
  flops_ = elimination.flops;
  find_fill(graph, elimination.parent);

  for (int k = 0; k < count(penalties.matrices()); ++k) {
    each_entry(penalties.matrices()[k], [&](int i, int j, double value) {
      if (j <= i) prior_.push_back({k, position(i, j), value});
    });
  }
  each_pair(incidence, [&](int site, int i, int j, double value) {
    data_.push_back({site, position(i, j), value});
  });
  each_entry(constraints, [&](int row, int j, double value) {
    border_.push_back({0, position(size_ + row, j), value});
  });
  for (int p = 0; p < count(pins); ++p) {
    const int row = first_pin + p;
    pins_.push_back({position(pins[p], pins[p]), position(row, pins[p]), position(row, row)});
  }
}

// Row i of L has an entry in each column on the tree's paths from its neighbours up to i.
void PlanePattern::find_fill(const NodeGraph& graph, const Indices& parent) {
  place_.resize(order());
  for (int i = 0; i < order(); ++i) place_[order_[i]] = i;
  Indices mark(order(), -1);
  starts_.assign(order() + 1, 0);
  use_starts_.assign(1, 0);
  for (int i = 0; i < order(); ++i) {
    for (Offset e = graph.starts[order_[i]]; e < graph.starts[order_[i] + 1]; ++e) {
      for (int j = place_[graph.neighbours[e]]; j >= 0 && j < i && mark[j] != i; j = parent[j]) {
        mark[j] = i;
        uses_.push_back({j, starts_[j + 1]++});
      }
    }
    use_starts_.push_back(count(uses_));
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  rows_.resize(uses_.size());
  for (int i = 0; i < order(); ++i) {
    for (int u = use_starts_[i]; u < use_starts_[i + 1]; ++u) {
      rows_[uses_[u].position += starts_[uses_[u].column]] = order_[i];
    }
  }
}

int PlanePattern::position(int i, int j) const {
  if (i == j) return count(rows_) + place_[i];
  const int column = std::min(place_[i], place_[j]), row = std::max(place_[i], place_[j]);
  const auto found =
      std::lower_bound(rows_.begin() + starts_[column], rows_.begin() + starts_[column + 1], row,
                       [&](int variable, int place) { return place_[variable] < place; });
  return static_cast<int>(found - rows_.begin());
}

void PlanePattern::factorise(const std::vector<Values>& planes) const {
  auto* values = reinterpret_cast<Lanes*>(thread_room(together * (storage() + order())));
  Lanes *pivots = values + count(rows_), *work = values + storage();
  std::fill(values, work + order(), Lanes::Zero());
  for (int lane = 0; lane < together; ++lane) {
    const Values& plane = planes[std::min(lane, count(planes) - 1)];
    for (const Addend& a : prior_)
      values[a.position][lane] += plane.coefficients[a.source] * a.value;
    for (const Addend& a : data_) values[a.position][lane] += plane.weights[a.source] * a.value;
  }
  for (const Addend& a : border_) values[a.position] = a.value;
  for (const Pin& pin : pins_) {
    const Lanes weight = (values[pin.variable] > 0).select(values[pin.variable], 1);
    values[pin.variable] += weight;
    values[pin.border] = weight.sqrt();
    values[pin.corner] = 1;
  }

  for (int j = 0; j < order(); ++j) {
    for (int e = starts_[j]; e < starts_[j + 1]; ++e) work[rows_[e]] = values[e];
    Lanes pivot = pivots[j];
    for (int u = use_starts_[j]; u < use_starts_[j + 1]; ++u) {
      const auto [column, first] = uses_[u];
      const Lanes scaled = values[first] * pivots[column];
      pivot -= values[first] * scaled;
      for (int e = first + 1, end = starts_[column + 1]; e < end; ++e) {
        work[rows_[e]] -= values[e] * scaled;
      }
    }
    const bool negative = order_[j] >= size_ && order_[j] < size_ + constraints_;
    if (!((negative ? -pivot : pivot) > 0).all() || !pivot.isFinite().all()) {
      throw NotPositiveDefinite("the block of one time is not positive definite", -1);
    }
    const Lanes inverse = (pivots[j] = pivot).inverse();
    for (int e = starts_[j]; e < starts_[j + 1]; ++e) values[e] = work[rows_[e]] * inverse;
  }
  for (int j = 0; j < order(); ++j) pivots[j] = pivots[j].inverse();
  for (int lane = 0; lane < count(planes); ++lane) {
    for (Offset e = 0; e < storage(); ++e) planes[lane].factor[e] = values[e][lane];
  }
}

void PlanePattern::solve(const Batch& batch, const double* factor, double* x) const {
  std::fill(x + Offset{size_} * batch.width, x + Offset{order()} * batch.width, 0.0);
  batch.k.solve({order(), starts_.data(), rows_.data(), factor}, order_.data(),
                factor + count(rows_), x);
}

}  // namespace hymik
