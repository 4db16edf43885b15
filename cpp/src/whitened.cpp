#include "hymik/whitened.hpp"

#include <cmath>
#include <limits>

namespace hymik {

Whitened::Whitened(std::shared_ptr<const EnginePlan> plan, Vector offsets)
    : plan_(plan), engine_(std::move(plan)), offsets_(std::move(offsets)) {
  require(offsets_.size() == plan_->design().observed(), "each observed row needs one offset");
}

double Whitened::condition(std::shared_ptr<const EnginePlan> plan, const VectorView& coefficients,
                           const MatrixView& quadratic) {
  require(quadratic.rows() == 3 && quadratic.cols() == offsets_.size(),
          "each observed row needs a centre, a slope and a weight");
  mean_.resize(0);
  engine_.adopt(plan);
  plan_ = std::move(plan);
  centres_ = quadratic.row(0), slopes_ = quadratic.row(1), weights_ = quadratic.row(2);
  coefficients_ = coefficients;
  engine_.refactor(coefficients, weights_, {});
  const Vector pull = plan_->design().adjoint(slopes_ + weights_.cwiseProduct(centres_ - offsets_));
  mean_ = plan_->project(engine_.factor().solve(pull, {}).head(pull.size()));
  const double roughness = coefficients.dot(plan_->penalise(mean_) * mean_);
  return quadratic_at(predictors(mean_)) - (roughness + engine_.logdet()) / 2;
}

Vector Whitened::predictors(const Vector& x) const {
  return plan_->design().predict(x, count(offsets_)) + offsets_;
}

double Whitened::quadratic_at(const Vector& eta) const {
  const auto d = eta.array() - centres_.array();
  return (d * (slopes_.array() - weights_.array() * d / 2)).sum();
}

Placed Whitened::place(const VectorView& z) const {
  require(mean_.size() > 0, "the field must be conditioned first");
  Placed at{mean_ + engine_.factor().root(z, count(mean_)), {}, 0};
  at.eta = predictors(at.x);
  at.quadratic = quadratic_at(at.eta);
  return at;
}

// SS'H = ΣH leaves alone whatever meets the constraints.
Vector Whitened::locate(const VectorView& x, const VectorView& noise) const {
  require(x.size() == plan_->design().variables(), "there must be one value for each variable");
  const Vector gap = x - place(noise).x;
  return noise + engine_.factor().root_adjoint(plan_->apply(coefficients_, weights_, gap));
}

Travelled Whitened::travel(Vector z, Vector momentum, int steps, double step,
                           const Slopes& slopes) const {
  require(z.size() == size() && momentum.size() == size(), "z and its momentum must be whole");
  const auto energy = [&] { return (z.squaredNorm() + momentum.squaredNorm()) / 2; };
  const auto turn = [&, c = std::cos(step / 2), s = std::sin(step / 2)] {
    for (int i = 0; i < z.size(); ++i) {
      const double position = z[i];
      z[i] = c * position + s * momentum[i];
      momentum[i] = c * momentum[i] - s * position;
    }
  };
  const double before = energy();
  for (int i = 0; i < steps; ++i) {
    turn();
    const Vector eta = place(z).eta;
    Vector force = slopes(eta);
    require(force.size() == eta.size(), "each observed row needs one slope");
    force += weights_.cwiseProduct(eta - centres_) - slopes_;
    if (!force.allFinite()) return {z, momentum, before, std::numeric_limits<double>::infinity()};
    momentum += step * engine_.factor().root_adjoint(plan_->design().adjoint(force));
    turn();
  }
  const double after = energy();
  return {std::move(z), std::move(momentum), before, after};
}

}  // namespace hymik
