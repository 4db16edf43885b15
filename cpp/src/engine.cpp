#include "hymik/engine.hpp"

#include <algorithm>
#include <cmath>

#include "parallel.hpp"

namespace hymik {
namespace {

Matrix transposed(const Matrix& matrix, const Execution& execution) {
  Matrix out(matrix.cols(), matrix.rows());
  const bool wide = matrix.cols() > matrix.rows();
  parallel_for(
      std::max(matrix.rows(), matrix.cols()), 512, 20.0 * matrix.size(), execution,
      [&](Offset begin, Offset end) {
        if (wide) {
          out.middleRows(begin, end - begin) = matrix.middleCols(begin, end - begin).transpose();
        } else {
          out.middleCols(begin, end - begin) = matrix.middleRows(begin, end - begin).transpose();
        }
      });
  return out;
}

// Whether H is positive along a direction. One that is zero has neither curvature nor size.
bool is_convex(double curvature, double size) {
  return std::isfinite(size) && (curvature > 0 || (curvature == 0 && size == 0));
}

}  // namespace

EnginePlan::Family::Family(std::shared_ptr<const Design> design, std::vector<SparseMatrix> matrices,
                           SparseMatrix constraints, Indices pins, const Grouping& grouping)
    : founder(std::move(design)), penalties(std::move(matrices)), design_map(*founder) {
  NodeGraph::Edges couplings;
  design_map.list_couplings(grouping, couplings);
  for (const SparseMatrix& penalty : penalties)
    list_couplings(penalty, grouping.node_of, couplings);
  kriging = std::make_shared<const KrigingPlan>(grouping, std::move(couplings),
                                                std::move(constraints), std::move(pins));
  design_map.locate(kriging->analysis());
  for (const SparseMatrix& penalty : penalties) {
    penalty_maps.emplace_back(penalty, kriging->analysis());
    const int* starts = penalty.outerIndexPtr();
    const int* end = std::lower_bound(starts, starts + penalty.rows(), penalty.nonZeros());
    const int* begin = std::max(starts, std::upper_bound(starts, end, 0) - (end > starts));
    penalty_rows.emplace_back(begin - starts, end - begin);
  }
}

EnginePlan::EnginePlan(std::shared_ptr<const Design> design, std::vector<SparseMatrix> penalties,
                       SparseMatrix constraints, Indices pins, const Grouping& grouping)
    : design_(std::move(design)),
      family_(std::make_shared<const Family>(design_, std::move(penalties), std::move(constraints),
                                             std::move(pins), grouping)) {}

EnginePlan EnginePlan::reweighted(const VectorView& values) const {
  EnginePlan plan = *this;
  plan.design_ = std::make_shared<const Design>(design_->reweighted(values));
  return plan;
}

void EnginePlan::check(const VectorView& coefficients, const VectorView& weights) const {
  require(coefficients.size() == count(family_->penalties), "each penalty needs one coefficient");
  require(weights.size() == design_->observed(), "each observed row needs one weight");
}

Matrix EnginePlan::penalise(const VectorView& x) const {
  require(x.size() == design_->variables(), "there must be one value for each variable");
  Matrix out(family_->penalties.size(), x.size());
  for (int j = 0; j < count(family_->penalties); ++j) {
    const auto [first, size] = family_->penalty_rows[j];
    out.row(j).head(first).setZero();
    out.row(j).segment(first, size).transpose().noalias() =
        family_->penalties[j].middleRows(first, size) * x;
    out.row(j).tail(x.size() - first - size).setZero();
  }
  return out;
}

Vector EnginePlan::apply(const VectorView& coefficients, const VectorView& weights,
                         const VectorView& x, const Execution& execution) const {
  check(coefficients, weights);
  require(x.size() == design_->variables(), "there must be one value for each variable");
  Vector data, prior;
  parallel_for(2, 1, product_flops(), execution, [&](Offset part, Offset) {
    if (part == 0) {
      data = design_->adjoint(weights.cwiseProduct(design_->predict(x, design_->observed())));
    } else {
      prior.setZero(design_->variables());
      for (int j = 0; j < count(family_->penalties); ++j) {
        const auto [first, size] = family_->penalty_rows[j];
        prior.segment(first, size) +=
            coefficients[j] * (family_->penalties[j].middleRows(first, size) * x).eval();
      }
    }
  });
  data += prior;
  return data;
}

std::pair<Matrix, Matrix> EnginePlan::read(const MatrixView& vectors, const MatrixView& other,
                                           const Execution& execution) const {
  require(other.rows() == vectors.rows() && other.cols() == vectors.cols(),
          "the two sets of vectors must have one shape");
  const int rows = design_->rows(), effects = design_->effects();
  Matrix outputs(vectors.rows(), rows + effects), forms(vectors.rows(), family_->penalties.size());
  parallel_for(vectors.rows(), 1, vectors.rows() * product_flops(), execution,
               [&](Offset i, Offset) {
                 outputs.row(i).head(rows) = design_->predict(vectors.row(i), rows);
                 outputs.row(i).tail(effects) = design_->expand(vectors.row(i));
                 forms.row(i).transpose() = penalise(vectors.row(i)) * other.row(i).transpose();
               });
  return {std::move(outputs), std::move(forms)};
}

Engine::Engine(std::shared_ptr<const EnginePlan> plan)
    : plan_(std::move(plan)), factor_(plan_->family_->kriging) {}

void Engine::require_family(const EnginePlan& plan) const {
  require(plan.family_->kriging.get() == &factor_.plan(),
          "the plan must be the engine's own, or a reweighted one");
}

void Engine::adopt(std::shared_ptr<const EnginePlan> plan) {
  require(plan != nullptr, "an engine needs a plan");
  require_family(*plan);
  plan_ = std::move(plan);
}

void Engine::assemble(const VectorView& coefficients, const VectorView& weights,
                      const Execution& execution) {
  plan_->check(coefficients, weights);
  double* storage = factor_.clear(execution);
  for (int j = 0; j < coefficients.size(); ++j) {
    plan_->family_->penalty_maps[j].add(plan_->family_->penalties[j], coefficients[j], storage,
                                        execution);
  }
  plan_->family_->design_map.add(plan_->design(), weights, storage, execution);
}

void Engine::refactor(const VectorView& coefficients, const VectorView& weights,
                      const Execution& execution) {
  assemble(coefficients, weights, execution);
  factor_.factorise(execution);
}

Iteration Engine::iterate(const VectorView& coefficients, const VectorView& weights,
                          const VectorView& b, double relative, double absolute, int most,
                          const Execution& execution, const EnginePlan& plan) const {
  require_family(plan);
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
    const Vector image = plan.apply(coefficients, weights, direction, execution);
    const double curvature = direction.dot(image);
    if (!is_convex(curvature, size)) return out;
    out.converged = size <= target;
    if (size <= 0) return out;
    const double length = size / curvature;
    out.solution += length * direction;
    out.energy += length * size;
    if (out.converged || out.solves >= most) return out;
    residual -= length * image;
  }
}

Iterations Engine::iterate_many(const VectorView& coefficients, const VectorView& weights,
                                const MatrixView& b, const MatrixView& guesses, int exact,
                                double absolute, int most, const Execution& execution) const {
  require(most > 0 && exact >= 0 && exact <= b.rows(),
          "the steps or the exact guesses are miscounted");
  require(guesses.rows() == b.rows() && guesses.cols() == b.cols() && b.rows() > 0,
          "each right-hand side needs a guess");
  const Offset vectors = b.rows();
  Iterations out{Matrix(vectors, b.cols()), Matrix::Zero(most, vectors),
                 Matrix::Zero(most, vectors)};
  Matrix residuals(vectors, b.cols()), directions(vectors, b.cols());
  Vector sizes(vectors);
  const auto for_each = [&](const auto& body) {
    parallel_for(vectors, 1, vectors * plan_->product_flops(), execution,
                 [&](Offset i, Offset) { body(i); });
  };
  for_each([&](Offset i) {
    out.solutions.row(i).setZero();
    residuals.row(i) = b.row(i);
    directions.row(i) = guesses.row(i);
    sizes[i] = b.row(i).dot(guesses.row(i));
  });
  int step = 0;
  std::atomic<bool> convex{true};
  for (; step < most && convex && !out.converged; ++step) {
    for_each([&](Offset i) {
      const Vector image = plan_->apply(coefficients, weights, directions.row(i));
      const double curvature = directions.row(i).dot(image);
      if (!is_convex(curvature, sizes[i])) convex = false;
      const double length = out.lengths(step, i) = curvature > 0 ? sizes[i] / curvature : 0;
      out.solutions.row(i) += length * directions.row(i);
      residuals.row(i) -= length * image.transpose();
    });
    const Matrix solved = transposed(solve(transposed(residuals, execution), execution), execution);
    for_each([&](Offset i) {
      const double previous = std::exchange(sizes[i], residuals.row(i).dot(solved.row(i)));
      const bool restarts = (step == 0 && i >= exact) || !(previous > 0 && sizes[i] > 0);
      out.ratios(step, i) = restarts ? 0 : sizes[i] / previous;
      directions.row(i) = solved.row(i) + out.ratios(step, i) * directions.row(i);
    });
    out.converged = convex && (sizes.array() <= absolute * absolute).all();
  }
  // One more step is paid for but for its length, which is one when the two matrices are close.
  if (out.converged) for_each([&](Offset i) { out.solutions.row(i) += directions.row(i); });
  out.lengths.conservativeResize(step, vectors);
  out.ratios.conservativeResize(step, vectors);
  return out;
}

Moments Engine::moments(const Execution& execution) {
  const double* covariance = factor_.selected_covariance(execution);
  Moments out{plan_->family_->design_map.variances(plan_->design(), covariance, execution),
              Vector(plan_->family_->penalties.size())};
  for (int j = 0; j < out.traces.size(); ++j) {
    out.traces[j] =
        plan_->family_->penalty_maps[j].trace(plan_->family_->penalties[j], covariance, execution);
  }
  return out;
}

}  // namespace hymik
