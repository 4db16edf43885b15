#include "hymik/slopes.hpp"

#include <algorithm>

namespace hymik {

LogisticSlopes::LogisticSlopes(Indices predictor_of, const MatrixView& curves)
    : predictor_of_(std::move(predictor_of)), curves_(curves) {
  require(curves.rows() == 4 && curves.cols() == count(predictor_of_),
          "each row needs a predictor and the four numbers of its curve");
  for (int predictor : predictor_of_) {
    require(predictor >= 0, "a row names an unknown predictor");
    predictors_ = std::max(predictors_, predictor + 1);
  }
}

Vector LogisticSlopes::operator()(const Vector& eta) const {
  require(eta.size() >= predictors_, "a row names an unknown predictor");
  const auto row = [&](int i) { return curves_.row(i).transpose().array(); };
  Eigen::ArrayXd e(predictor_of_.size());
  for (int i = 0; i < e.size(); ++i) e[i] = eta[predictor_of_[i]];
  e = (e - row(0)).exp();
  e = row(1) - row(2) * (e - 1) / (1 - row(3) + row(3) * e);
  Vector totals = Vector::Zero(eta.size());
  for (int i = 0; i < e.size(); ++i) totals[predictor_of_[i]] += e[i];
  return totals;
}

Table::Table(const Indices& counts, const MatrixView& knots) : starts_{0} {
  for (int each : counts) {
    require(each > 0, "each predictor needs a knot");
    starts_.push_back(starts_.back() + each);
  }
  require(knots.cols() == 4 && static_cast<std::size_t>(knots.rows()) == starts_.back(),
          "each knot needs a place, a value, a slope and a weight");
  knots_.reserve(starts_.back());
  for (const auto& row : knots.rowwise()) knots_.push_back({row[0], row[1], row[2], row[3]});
  for (int i = 0; i < size(); ++i) {
    for (std::size_t k = starts_[i] + 1; k < starts_[i + 1]; ++k) {
      require(knots_[k - 1].eta < knots_[k].eta, "a predictor's knots must rise");
    }
  }
}

double Table::slope(int predictor, double eta) const {
  const Knot* first = knots_.data() + starts_[predictor];
  const Knot* end = knots_.data() + starts_[predictor + 1];
  const Knot* above = std::partition_point(first, end, [=](const Knot& k) { return k.eta <= eta; });
  if (above == first || above == end) {
    const Knot& last = above == first ? *first : end[-1];
    return last.slope - std::max(last.weight, 0.0) * (eta - last.eta);
  }
  // Hermite's cubic for ℓ′, and the bump that makes its integral the rise in ℓ.
  const Knot &a = above[-1], &b = *above;
  const double width = b.eta - a.eta, t = (eta - a.eta) / width, both = t * (1 - t);
  const double cubic = a.slope + (b.slope - a.slope) * t * t * (3 - 2 * t) +
                       width * both * (b.weight * t - a.weight * (1 - t));
  const double mean = (a.slope + b.slope) / 2 + width * (b.weight - a.weight) / 12;
  return cubic + 30 * both * both * ((b.value - a.value) / width - mean);
}

TabulatedSlopes::TabulatedSlopes(std::vector<std::shared_ptr<const Table>> tables,
                                 std::vector<double> shares, const MatrixView& line)
    : tables_(std::move(tables)), shares_(std::move(shares)), line_(line) {
  require(shares_.size() == tables_.size(), "each table needs a share");
  require(line.rows() == 3, "each predictor needs a centre, a slope and a weight");
  for (const auto& table : tables_) {
    require(table && table->size() == line.cols(), "each table must have every predictor");
  }
}

Vector TabulatedSlopes::operator()(const Vector& eta) const {
  require(eta.size() == line_.cols(), "there must be one value for each predictor");
  const auto row = [&](int i) { return line_.row(i).transpose().array(); };
  Vector slopes = row(1) - row(2) * (eta.array() - row(0));
  for (int k = 0; k < count(tables_); ++k) {
    for (int i = 0; i < eta.size(); ++i) slopes[i] += shares_[k] * tables_[k]->slope(i, eta[i]);
  }
  return slopes;
}

}  // namespace hymik
