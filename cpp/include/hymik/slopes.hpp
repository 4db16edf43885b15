// The likelihood's slopes along a trajectory of whitened.hpp, in forms that need no family's code.
#pragma once

#include <memory>

#include "hymik/types.hpp"

namespace hymik {

// ℓ′ (observed) for η (observed).
using Slopes = std::function<Vector(const Vector&)>;

// Rows whose ℓ′ is a logistic curve in η, or its exponential limit at p = 0:
//
//     ℓ′ = g − w (e − 1) / (1 − p + p e),    e = exp(η − centre).
class LogisticSlopes {
 public:
  // `predictor_of` and each row of `curves` (centre, g, w, p) have one entry for each data row.
  LogisticSlopes(Indices predictor_of, const MatrixView& curves);
  Vector operator()(const Vector& eta) const;

 private:
  Indices predictor_of_;
  int predictors_ = 0;
  Matrix curves_;
};

// Any ℓ of each predictor, as the quintic that has its value and two derivatives at some knots.
// Beyond them it goes on as a parabola that never turns upwards.
class Table {
 public:
  // Each predictor has `counts` rows (η, ℓ, ℓ′, −ℓ″) of `knots`, in rising order of η.
  Table(const Indices& counts, const MatrixView& knots);
  int size() const { return count(starts_) - 1; }
  double slope(int predictor, double eta) const;

 private:
  struct Knot {
    double eta, value, slope, weight;
  };
  std::vector<Knot> knots_;
  std::vector<std::size_t> starts_;
};

// Tables at nearby values of the family's hyperparameters, each with a share, and a line:
//
//     ℓ′ = Σ share · table(η) + g − w (η − centre).
class TabulatedSlopes {
 public:
  // Each row of `line` (centre, g, w) has one entry for each predictor.
  TabulatedSlopes(std::vector<std::shared_ptr<const Table>> tables, std::vector<double> shares,
                  const MatrixView& line);
  Vector operator()(const Vector& eta) const;

 private:
  std::vector<std::shared_ptr<const Table>> tables_;
  std::vector<double> shares_;
  Matrix line_;
};

}  // namespace hymik
