#include "hymik/engine.hpp"

#include <algorithm>
#include <cmath>

namespace hymik {

EnginePlan::EnginePlan(std::shared_ptr<const Design> design, std::vector<SparseMatrix> penalties,
                       SparseMatrix constraints, Indices pins, const Grouping& grouping)
    : design_(std::move(design)), penalties_(std::move(penalties)), design_map_(*design_) {
  NodeGraph::Edges couplings;
  design_map_.list_couplings(grouping, couplings);
  for (const SparseMatrix& penalty : penalties_)
    list_couplings(penalty, grouping.node_of, couplings);
  kriging_ = std::make_shared<const KrigingPlan>(grouping, std::move(couplings),
                                                 std::move(constraints), std::move(pins));
  design_map_.locate(analysis());
  for (const SparseMatrix& penalty : penalties_) penalty_maps_.emplace_back(penalty, analysis());
}

void EnginePlan::check(const VectorView& coefficients, const VectorView& weights) const {
  require(coefficients.size() == count(penalties_), "each penalty needs one coefficient");
  require(weights.size() == design_->observed(), "each observed row needs one weight");
}

Matrix EnginePlan::penalise(const VectorView& x) const {
  require(x.size() == design_->variables(), "there must be one value for each variable");
  Matrix out(penalties_.size(), x.size());
  for (int j = 0; j < count(penalties_); ++j) out.row(j).transpose().noalias() = penalties_[j] * x;
  return out;
}

Vector EnginePlan::apply(const VectorView& coefficients, const VectorView& weights,
                         const VectorView& x) const {
  check(coefficients, weights);
  Vector out = design_->adjoint(weights.cwiseProduct(design_->predict(x, design_->observed())));
  for (int j = 0; j < count(penalties_); ++j)
    out.noalias() += penalties_[j] * (coefficients[j] * x).eval();
  return out;
}

Engine::Engine(std::shared_ptr<const EnginePlan> plan)
    : plan_(std::move(plan)), factor_(plan_->kriging_) {}

void Engine::refactor(const VectorView& coefficients, const VectorView& weights,
                      const Execution& execution) {
  plan_->check(coefficients, weights);
  double* storage = factor_.clear(execution);
  for (int j = 0; j < coefficients.size(); ++j) {
    plan_->penalty_maps_[j].add(plan_->penalties_[j], coefficients[j], storage);
  }
  plan_->design_map_.add(weights, storage, execution);
  factor_.factorise(execution);
}

Iteration Engine::iterate(const VectorView& coefficients, const VectorView& weights,
                          const VectorView& b, double relative, double absolute, int most,
                          const Execution& execution) const {
  Iteration out{Vector::Zero(b.size())};
  Vector residual = b, direction;
  double size = 0, target = 0;
  for (;;) {
    const Vector preconditioned = factor_.solve_and_deflate(residual, execution);
    const double previous = std::exchange(size, residual.dot(preconditioned));
    if (++out.solves == 1) {
      target = std::max(relative * relative * size, absolute * absolute);
      direction = preconditioned;
    } else {
      direction = preconditioned + (size / previous) * direction;
    }
    // The step is taken even when the error is small enough, because its solve is paid for.
    const Vector image = plan_->apply(coefficients, weights, direction);
    const double curvature = direction.dot(image);
    out.converged = size <= target;
    if (!(curvature > 0 && size > 0)) return out;
    const double length = size / curvature;
    out.solution += length * direction;
    out.energy += length * size;
    if (out.converged || out.solves >= most) return out;
    residual -= length * image;
  }
}

Moments Engine::moments(const Execution& execution) {
  const double* covariance = factor_.selected_covariance(execution);
  Moments out{plan_->design_map_.variances(covariance, execution),
              Vector(plan_->penalties_.size())};
  for (int j = 0; j < out.traces.size(); ++j) {
    out.traces[j] = plan_->penalty_maps_[j].trace(plan_->penalties_[j], covariance);
  }
  return out;
}

}  // namespace hymik
