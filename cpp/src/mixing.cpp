#include "hymik/mixing.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "parallel.hpp"

namespace hymik {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

struct Draw {
  double value;
  int place;  // among the split chains, or -1 for the middle draw of an odd number

  bool operator<(const Draw& other) const { return value < other.value; }
};
using Draws = std::vector<Draw>;

// Draws spread smoothly over their range, so even buckets leave little to compare.
Draws sorted(const Draws& draws) {
  const auto [low, high] = std::minmax_element(draws.begin(), draws.end());
  const double least = low->value, scale = (count(draws) - 1) / (high->value - least);
  const bool even = std::isfinite(scale) && scale > 0;
  const auto bucket = [&](const Draw& draw) {
    return even ? static_cast<int>((draw.value - least) * scale) : 0;
  };
  Indices starts(draws.size() + 1, 0);
  for (const Draw& draw : draws) ++starts[bucket(draw)];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Draws out(draws.size());
  for (const Draw& draw : draws) out[--starts[bucket(draw)]] = draw;
  for (int i = 0; i < count(draws); ++i) {
    if (starts[i + 1] - starts[i] > 1) std::sort(&out[starts[i]], out.data() + starts[i + 1]);
  }
  return out;
}

double quantile(const Draws& ordered, double share) {
  const double at = share * (count(ordered) - 1), beyond = at - std::floor(at);
  const double low = ordered[static_cast<int>(at)].value;
  return beyond > 0 ? low + beyond * (ordered[static_cast<int>(at) + 1].value - low) : low;
}

// Some function of the draws, as (split chains, length), less each chain's mean.
class Series {
 public:
  explicit Series(Matrix values) : values_(std::move(values)) {
    const double length = static_cast<double>(values_.cols());
    const Vector means = values_.rowwise().mean();
    values_.colwise() -= means;
    within_ = covariance(0) * length / (length - 1);
    const double between = (means.array() - means.mean()).square().sum() / (means.size() - 1);
    total_ = within_ * (1 - 1 / length) + between;
  }

  double r_hat() const { return std::sqrt(total_ / within_); }

  // Geyer's initial monotone sequence, which as a rule ends after a few lags.
  double effective_size() const {
    if (!(total_ > 0)) return missing;
    double sum = 0, even = 1, pair = std::numeric_limits<double>::infinity();
    for (Offset lag = 0; lag + 4 <= values_.cols(); lag += 2, even = correlation(lag)) {
      pair = std::min(pair, even + correlation(lag + 1));
      if (pair <= 0) break;
      sum += pair;
    }
    const double size = static_cast<double>(values_.size());
    return size / std::max(2 * sum - 1 + std::max(even, 0.0), 1 / std::log10(size));
  }

 private:
  double covariance(Offset lag) const {
    const Offset overlap = values_.cols() - lag;
    double sum = 0;
    for (const auto& chain : values_.rowwise()) sum += chain.head(overlap).dot(chain.tail(overlap));
    return sum / static_cast<double>(values_.size());
  }
  double correlation(Offset lag) const { return 1 - (within_ - covariance(lag)) / total_; }

  Matrix values_;
  double within_, total_;
};

struct Split {
  int chains, length;  // after splitting
  const VectorView& scores;

  // Tied draws share the mean of their first and last ranks.
  Series ranked(const Draws& ordered) const {
    Matrix values(chains, length);
    for (int first = 0, last = 0; first < count(ordered); first = ++last) {
      while (last + 1 < count(ordered) && ordered[last + 1].value == ordered[first].value) ++last;
      for (int i = first; i <= last; ++i) values.data()[ordered[i].place] = scores[first + last];
    }
    return Series(std::move(values));
  }

  double size_below(const Draws& ordered, double limit) const {
    Matrix values = Matrix::Zero(chains, length);
    for (int i = 0; i < count(ordered) && ordered[i].value <= limit; ++i) {
      values.data()[ordered[i].place] = 1;
    }
    return Series(std::move(values)).effective_size();
  }
};

// The distances from the median, in order.
Draws folded(Draws ordered) {
  const double median = quantile(ordered, 0.5);
  const auto middle = ordered.begin() + ordered.size() / 2;
  for (Draw& draw : ordered) draw.value = std::isfinite(median) ? std::abs(draw.value - median) : 0;
  Draws out(ordered.size());
  std::merge(std::make_reverse_iterator(middle), ordered.rend(), middle, ordered.end(),
             out.begin());
  return out;
}

}  // namespace

Matrix mixing(const MatrixView& draws, int chains, const VectorView& scores,
              const Execution& execution) {
  require(chains > 0 && draws.cols() % chains == 0 && draws.cols() / chains >= 4 &&
              draws.cols() < std::numeric_limits<int>::max() / 2,
          "the chains must have one length, of at least four draws");
  const int length = static_cast<int>(draws.cols() / chains), half = length / 2;
  require(scores.size() == 4 * Offset{chains} * half - 1, "each half rank needs a score");
  const Split split{2 * chains, half, scores};
  Draws placed;
  for (int chain = 0; chain < chains; ++chain) {
    for (int i = 0; i < length; ++i) {
      const bool middle = length % 2 && i == half;
      placed.push_back({0, middle ? -1 : 2 * half * chain + i - (i > half ? length % 2 : 0)});
    }
  }
  Matrix out = Matrix::Constant(draws.rows(), 3, missing);
  parallel_for(draws.rows(), 1, 500.0 * draws.size(), execution, [&](Offset row, Offset) {
    const auto values = draws.row(row);
    if (values.hasNaN() || values.minCoeff() == values.maxCoeff()) return;
    Draws ordered = placed;
    for (int i = 0; i < count(ordered); ++i) ordered[i].value = values[i];
    ordered = sorted(ordered);
    const double low = quantile(ordered, 0.05), high = quantile(ordered, 0.95);
    ordered.erase(std::remove_if(ordered.begin(), ordered.end(),
                                 [](const Draw& draw) { return draw.place < 0; }),
                  ordered.end());
    const Series bulk = split.ranked(ordered);
    const double left = split.size_below(ordered, low), right = split.size_below(ordered, high);
    out.row(row) << std::fmax(bulk.r_hat(), split.ranked(folded(ordered)).r_hat()),
        bulk.effective_size(), std::isnan(left + right) ? missing : std::min(left, right);
  });
  return out;
}

}  // namespace hymik
