#include "cycle.hpp"

namespace hymik {
namespace {

int band_of(const SparseMatrix& matrix) {
  int band = 0;
  for (int t = 0; t < matrix.rows(); ++t) {
    for (SparseMatrix::InnerIterator entry(matrix, t); entry; ++entry) {
      band = std::max(band, std::abs(entry.index() - t));
    }
  }
  return band;
}

// visit(t, u, I, J, P[t, I] · P[u, J]) for |t − u| ≤ band and I ≤ J.
template <class Visit>
void each_product(const SparseMatrix& prolongation, int band, Visit visit) {
  const int times = static_cast<int>(prolongation.rows());
  for (int t = 0; t < times; ++t) {
    for (int u = std::max(0, t - band); u < std::min(times, t + band + 1); ++u) {
      for (SparseMatrix::InnerIterator left(prolongation, t); left; ++left) {
        for (SparseMatrix::InnerIterator right(prolongation, u); right; ++right) {
          if (left.index() > right.index()) continue;
          visit(t, u, left.index(), right.index(), left.value() * right.value());
        }
      }
    }
  }
}

int coarse_band(const SparseMatrix& prolongation, int band) {
  int widest = 0;
  each_product(prolongation, band,
               [&](int, int, int i, int j, double) { widest = std::max(widest, j - i); });
  return widest;
}

}  // namespace

// What one thread works in.
struct Cycle::Room {
  Room(const Batch& batch, Offset order, Offset sites)
      : batch(batch),
        plane(thread_room(2 * (order + sites) * batch.width)),
        work(plane + order * batch.width),
        field(work + order * batch.width),
        weighted(field + sites * batch.width) {}

  const Batch& batch;
  double *plane, *work, *field, *weighted;
  Sum sum;
};

Cycle::Cycle(const PlanePenalties& penalties, SparseMatrix incidence,
             const SparseMatrix& constraints, const Indices& pins, int times, int band,
             const std::vector<SparseMatrix>& prolongations)
    : penalties_(penalties),
      incidence_(std::move(incidence)),
      pattern_(penalties, incidence_, constraints, pins),
      levels_(1) {
  require(times > 0 && band >= 0 && band <= times, "the planes or their band are miscounted");
  incidence_.makeCompressed();
  levels_[0].times = times;
  levels_[0].colours = band + 1;
  levels_[0].data_band = 0;
  for (const SparseMatrix& prolongation : prolongations) add_level(prolongation);
}

void Cycle::add_level(const SparseMatrix& prolongation) {
  Level &fine = levels_.back(), coarse;
  require(prolongation.rows() == fine.times && prolongation.cols() > 0,
          "each prolongation needs a row for each plane of the level before it");
  fine.up = prolongation;
  fine.down = prolongation.transpose();
  coarse.times = static_cast<int>(prolongation.cols());
  coarse.colours = coarse_band(prolongation, fine.colours - 1) + 1;
  coarse.data_band = coarse_band(prolongation, fine.data_band);
  std::vector<Eigen::Triplet<double>> shares;
  each_product(prolongation, fine.data_band, [&](int t, int u, int i, int j, double value) {
    shares.emplace_back(coarse.pair(i, j), fine.pair(t, u), value);
  });
  fine.pooling.resize(coarse.pair(coarse.times, coarse.times), fine.pair(fine.times, fine.times));
  fine.pooling.setFromTriplets(shares.begin(), shares.end());
  levels_.push_back(std::move(coarse));
}

void Cycle::refactor(const std::vector<SparseMatrix>& in_time, const MatrixView& weights,
                     const Execution& execution) {
  const int sites = static_cast<int>(incidence_.rows());
  penalties_.check(in_time, levels_[0].times);
  for (const SparseMatrix& matrix : in_time) {
    require(band_of(matrix) < levels_[0].colours, "a matrix in time is wider than its band");
  }
  require(weights.rows() == levels_[0].times && weights.cols() == sites,
          "each site needs a weight at each time");
  levels_[0].in_time = in_time;
  levels_[0].weights = weights;
  const Batch single(1, execution);
  for (int depth = 1; depth < count(levels_); ++depth) {
    Level &fine = levels_[depth - 1], &coarse = levels_[depth];
    coarse.in_time.clear();
    for (const SparseMatrix& matrix : fine.in_time) {
      coarse.in_time.emplace_back(fine.down * SparseMatrix(matrix * fine.up));
    }
    coarse.weights.resize(fine.pooling.rows(), sites);
    single.over(static_cast<int>(fine.pooling.rows()), sites, [&](int begin, int end) {
      Sum sum;
      for (int pair = begin; pair < end; ++pair) {
        for (SparseMatrix::InnerIterator share(fine.pooling, pair); share; ++share) {
          sum.add(share.value(), fine.weights.row(share.index()).data());
        }
        sum.flush(single, sites, nullptr, coarse.weights.row(pair).data());
      }
    });
  }
  for (Level& level : levels_) factorise(level, execution);
}

void Cycle::factorise(Level& level, const Execution& execution) const {
  double* factors = level.factors.reserve(level.times * pattern_.storage());
  const double work = 10 * level.times * (pattern_.flops() + 10.0 * pattern_.storage());
  parallel_for(level.times, PlanePattern::together, work, execution, [&](Offset begin, Offset end) {
    std::vector<PlanePattern::Values> planes;
    for (int t = static_cast<int>(begin); t < end; ++t) {
      Vector coefficients(level.in_time.size());
      for (int k = 0; k < coefficients.size(); ++k) coefficients[k] = level.in_time[k].coeff(t, t);
      planes.push_back({std::move(coefficients), level.weights.row(level.pair(t, t)).data(),
                        factors + t * pattern_.storage()});
    }
    pattern_.factorise(planes);
  });
}

// y −= Σ_u H[t, u] x_u over the planes u that are `taken`, among which t is not.
template <class Taken>
void Cycle::subtract_links(const Level& level, int t, Taken taken, const double* x, Room& room,
                           double* y) const {
  const Batch& batch = room.batch;
  penalties_.add(batch, level.in_time, t, taken, -1, x, room.sum, room.work, y);
  const Rows sites = rows_of(incidence_);
  const double* so_far = nullptr;
  const int last = std::min(level.times - 1, t + level.data_band);
  for (int u = std::max(0, t - level.data_band); u <= last; ++u) {
    if (!taken(u)) continue;
    batch.k.gather(sites, 1, x + Offset{u} * penalties_.size() * batch.width, nullptr, room.field);
    batch.k.weigh(level.weights.row(level.pair(t, u)).data(), room.field, sites.count, so_far,
                  room.weighted);
    so_far = room.weighted;
  }
  if (so_far) batch.k.scatter(sites, -1, so_far, y);
}

template <class Visit>
void Cycle::each_plane(const Batch& batch, const Level& level, int colour, Visit visit) const {
  const int planes = (level.times - colour + level.colours - 1) / level.colours;
  batch.over(planes, 4 * pattern_.order(), [&](int begin, int end) {
    Room room(batch, pattern_.order(), incidence_.rows());
    for (int i = begin; i < end; ++i) visit(colour + i * level.colours, room);
  });
}

// Solves for the planes of one colour, given the first `known` colours of x.
void Cycle::smooth(const Batch& batch, const Level& level, int colour, int known, const double* b,
                   double* x) const {
  const Offset plane = Offset{penalties_.size()} * batch.width;
  each_plane(batch, level, colour, [&](int t, Room& room) {
    std::copy_n(b + t * plane, plane, room.plane);
    const auto taken = [&](int u) { return u != t && u % level.colours < known; };
    subtract_links(level, t, taken, x, room, room.plane);
    pattern_.solve(batch, level.factors.data() + t * pattern_.storage(), room.plane);
    std::copy_n(room.plane, plane, x + t * plane);
  });
}

void Cycle::run(const Batch& batch, int depth, const double* b, double* x) {
  Level& level = levels_[depth];
  const int size = penalties_.size(), colours = level.colours, last = colours - 1;
  const Offset plane = Offset{size} * batch.width;
  for (int colour = 0; colour < colours; ++colour) smooth(batch, level, colour, colour, b, x);
  const bool coarsens = depth + 1 < count(levels_) && colours > 1;
  if (coarsens) {
    // A plane's residual comes from the colours that were solved after it, so the last has none.
    const auto slot = [&](int t) { return (t / colours * last + t % colours) * plane; };
    double* residual = level.residual.reserve(slot(level.times) + plane);
    for (int colour = 0; colour < last; ++colour) {
      each_plane(batch, level, colour, [&](int t, Room& room) {
        std::fill_n(residual + slot(t), plane, 0.0);
        const auto taken = [&](int u) { return u % colours > colour; };
        subtract_links(level, t, taken, x, room, residual + slot(t));
      });
    }
    Level& next = levels_[depth + 1];
    double *next_b = next.b.reserve(next.times * plane),
           *next_x = next.x.reserve(next.times * plane);
    batch.over(next.times, size, [&](int begin, int end) {
      Sum sum;
      for (int i = begin; i < end; ++i) {
        for (SparseMatrix::InnerIterator entry(level.down, i); entry; ++entry) {
          const int t = entry.index();
          if (t % colours != last) sum.add(entry.value(), residual + slot(t));
        }
        sum.flush(batch, size, nullptr, next_b + i * plane);
      }
    });
    run(batch, depth + 1, next_b, next_x);
    // The last colour is solved anew at once, and needs no correction.
    for (int colour = 0; colour < last; ++colour) {
      each_plane(batch, level, colour, [&](int t, Room& room) {
        for (SparseMatrix::InnerIterator entry(level.up, t); entry; ++entry) {
          room.sum.add(entry.value(), next_x + entry.index() * plane);
        }
        room.sum.flush(batch, size, x + t * plane, x + t * plane);
      });
    }
  }
  for (int colour = last - !coarsens; colour >= 0; --colour) {
    smooth(batch, level, colour, colours, b, x);
  }
}

}  // namespace hymik
