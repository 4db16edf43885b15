#include "hymik/kriging.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hymik/gaussian.hpp"

namespace hymik {
namespace {

// The nodes of K: those of H, then the border's. Successive border rows that touch the same nodes
// share one.
struct BorderedNodes {
  Indices node_of, sizes, touched;
  std::vector<Stage> stages;
  NodeGraph::Edges edges;

  BorderedNodes(const Grouping& grouping, NodeGraph::Edges couplings)
      : node_of(grouping.node_of), edges(std::move(couplings)) {
    for (int node : node_of) {
      require(node >= 0 && node < count(node_of), "nodes must be numbered from zero");
      if (node >= count(sizes)) sizes.resize(node + 1, 0);
      ++sizes[node];
    }
    require(std::count(sizes.begin(), sizes.end(), 0) == 0, "a node has no variable");
    stages.assign(sizes.size(), Stage::free);
    for (int node : grouping.last) {
      require(node >= 0 && node < count(sizes), "an unknown node is to come last");
      stages[node] = Stage::last;
    }
  }

  void add_row(Stage stage, Indices variables) {
    for (int& variable : variables) variable = node_of[variable];
    variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
    if (stages.back() != stage || variables != touched) {
      for (int node : variables) edges.emplace_back(count(sizes), node);
      sizes.push_back(0);
      stages.push_back(stage);
      touched = std::move(variables);
    }
    ++sizes.back();
    node_of.push_back(count(sizes) - 1);
  }
};

}  // namespace

Grouping Grouping::singletons(int variables) {
  Grouping grouping{Indices(variables), {}};
  std::iota(grouping.node_of.begin(), grouping.node_of.end(), 0);
  return grouping;
}

KrigingPlan::KrigingPlan(const Grouping& grouping, NodeGraph::Edges couplings,
                         SparseMatrix constraints, Indices pins)
    : constraints_(std::move(constraints)), pinned_(std::move(pins)) {
  const int n = size(), k = static_cast<int>(constraints_.rows());
  require(n > 0, "there must be at least one variable");
  require(count(grouping.node_of) == n, "the constraints must have one column for each variable");
  constraints_.makeCompressed();
  const int* starts = constraints_.outerIndexPtr();
  const int* columns = constraints_.innerIndexPtr();

  BorderedNodes nodes(grouping, std::move(couplings));
  for (int row = 0; row < k; ++row) {
    nodes.add_row(Stage::constraint, Indices(columns + starts[row], columns + starts[row + 1]));
  }
  for (int variable : pinned_) {
    require(variable >= 0 && variable < n, "a pin names an unknown variable");
    nodes.add_row(Stage::pin, {variable});
  }
  analysis_ = std::make_shared<const Analysis>(NodeGraph(nodes.sizes, nodes.stages, nodes.edges),
                                               nodes.node_of);

  constraint_positions_.reserve(constraints_.nonZeros());
  for (int row = 0; row < k; ++row) {
    for (int e = starts[row]; e < starts[row + 1]; ++e) {
      constraint_positions_.push_back(analysis_->position(n + row, columns[e]));
    }
  }
  for (int variable : pinned_) {
    const int row = n + k + count(pins_);
    pins_.push_back({analysis_->position(variable, variable), analysis_->position(row, variable),
                     analysis_->position(row, row)});
  }
  if (k == 0) return;
  try {
    gram_ = std::make_shared<const Gaussian>(constraints_ * SparseMatrix(constraints_.transpose()));
    gram_logdet_ = gram_->logdet();
  } catch (const NotPositiveDefinite&) {
    throw std::invalid_argument("the constraints must be linearly independent");
  }
}

Vector KrigingPlan::project(const VectorView& x) const {
  require(x.size() == size(), "there must be one value for each variable");
  if (!gram_) return x;
  const Vector multipliers = gram_->solve(Matrix(constraints_ * x));
  return x - constraints_.transpose() * multipliers;
}

KrigedFactor::KrigedFactor(std::shared_ptr<const KrigingPlan> plan)
    : plan_(std::move(plan)), factor_(plan_->analysis_) {}

void KrigedFactor::factorise(const Execution& execution) {
  double* values = factor_.values();
  const double* entries = plan_->constraints_.valuePtr();
  for (Offset position : plan_->constraint_positions_) values[position] = *entries++;
  for (const KrigingPlan::Pin& pin : plan_->pins_) {
    const double weight = values[pin.variable] > 0 ? values[pin.variable] : 1;
    values[pin.variable] += weight;
    values[pin.border] = std::sqrt(weight);
    values[pin.corner] = 1;
  }
  try {
    factor_.factorise(execution);
  } catch (const NotPositiveDefinite& error) {
    const int row = error.variable - plan_->size();
    const int pin = row - static_cast<int>(plan_->constraints_.rows());
    if (row < 0) throw;
    if (pin < 0) {
      throw NotPositiveDefinite(
          "constraint " + std::to_string(row) + " cannot be told from the others at this precision",
          -1);
    }
    throw NotPositiveDefinite(
        "the matrix is not positive definite under the constraints: the pivot of variable " +
            std::to_string(plan_->pinned_[pin]) + " is not positive",
        plan_->pinned_[pin]);
  }
}

Vector KrigedFactor::solve_and_deflate(Vector& b, const Execution& execution) const {
  const SparseMatrix& constraints = plan_->constraints_;
  require(b.size() == plan_->size(), "the right-hand side must have one entry for each variable");
  const Vector solution = factor_.solve(b, execution);
  b.noalias() -= constraints.transpose() * solution.segment(b.size(), constraints.rows());
  return solution.head(b.size());
}

Matrix KrigedFactor::solve(const MatrixView& b, const Execution& execution) const {
  require(b.rows() == plan_->size(), "the right-hand side must have one row for each variable");
  return factor_.solve_many(b, execution);
}

Matrix KrigedFactor::sample(const MatrixView& noise, const Execution& execution) const {
  return factor_.correlate(noise, plan_->size(), execution);
}

}  // namespace hymik
