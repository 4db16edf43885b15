#include "hymik/multigrid.hpp"

#include <cmath>
#include <optional>

#include "cycle.hpp"
#include "operator.hpp"

namespace hymik {

struct Multigrid::Parts {
  Parts(PlaneModel model, const SparseMatrix& design)
      : penalties(std::move(model.penalties)),
        product(penalties, model.times, design),
        cycle(penalties, std::move(model.incidence), model.constraints, model.pins, model.times,
              model.band, model.prolongations),
        restraints(product, std::move(model.polynomials), std::move(model.restraints)),
        sums(std::move(model.constraints)) {
    sums.makeCompressed();
    const SparseMatrix gram = sums * SparseMatrix(sums.transpose());
    if (std::abs(gram.squaredNorm() - sums.rows()) + std::abs(gram.sum() - sums.rows()) > 1e-9) {
      sums.resize(0, sums.cols());
    }
  }

  Batch batch_for(const MatrixView& x, const Execution& execution) const {
    require(x.rows() == product.variables() && (x.outerStride() == x.cols()),
            "a batch must be contiguous, with a row for each variable");
    return {x.cols(), execution};
  }
  void require_ready() const {
    require(has_matrix && factorised && engine,
            "the multigrid needs its matrix, its factors and its coarse space first");
  }
  double* room(Buffer& buffer, const Batch& batch) const {
    return buffer.reserve(product.variables() * batch.width);
  }

  // visit(offset, entries) on runs of a batch's entries.
  template <class Visit>
  void each_run(const Batch& batch, Visit visit) const {
    batch.over(static_cast<int>(product.variables()), 1,
               [&](int begin, int end) { visit(Offset{begin} * batch.width, end - begin); });
  }
  Vector dots(const Batch& batch, const double* x, const double* y) const {
    Matrix sums = Matrix::Zero(Batch::most_runs, batch.width);
    const Offset run = Offset{Batch::run_length(static_cast<int>(product.variables()))};
    each_run(batch, [&](Offset at, int size) {
      batch.k.dot(x + at, y + at, size, sums.row(at / batch.width / run).data());
    });
    return sums.colwise().sum();
  }
  // y ← a·x + b·y
  void blend(const Batch& batch, const Vector& a, const double* x, const Vector& b,
             double* y) const {
    each_run(batch,
             [&](Offset at, int size) { batch.k.blend(a.data(), x + at, b.data(), size, y + at); });
  }

  void project(const Batch& batch, double* x) {
    if (restraints.outputs()) restraints.extend(batch, restraints.restrict(batch, x), -1, x);
  }
  // Takes from r what the planes' constraints absorb, whose rounding errors would swamp the rest.
  void shed(const Batch& batch, double* r) const {
    const Offset plane = Offset{penalties.size()} * batch.width;
    batch.over(product.times(), penalties.size(), [&](int begin, int end) {
      double* multipliers = thread_room(sums.rows() * batch.width);
      for (int t = begin; t < end; ++t) {
        batch.k.gather(rows_of(sums), 1, r + t * plane, nullptr, multipliers);
        batch.k.scatter(rows_of(sums), -1, multipliers, r + t * plane);
      }
    });
  }
  // x += scale · Z(Z'HZ)⁻¹Z'r
  void correct(const Batch& batch, const double* r, double scale, double* x) {
    coarse->extend(batch, engine->solve(coarse->restrict(batch, r), batch.execution), scale, x);
  }
  // Makes z meet the constraints, and then H-orthogonal to Z.
  void deflate(const Batch& batch, double* z, double* work) {
    project(batch, z);
    product.apply(batch, z, work);
    correct(batch, work, -1, z);
  }

  // L'r, and z += Ly.
  Matrix read_lifts(const Batch& batch, const double* r) const {
    const Offset plane = Offset{penalties.size()} * batch.width, c = lifts.carriers.rows();
    Matrix levels(lifts.courses.rows(), batch.width);
    for (int t = 0; t < product.times(); ++t) {
      batch.k.gather(rows_of(lifts.carriers), 1, r + t * plane, nullptr,
                     levels.data() + t * c * batch.width);
    }
    Matrix read = lifts.courses.transpose().lazyProduct(levels);
    batch.k.scatter(rows_of(lifts.own), 1, r + product.times() * plane, read.data());
    return read;
  }
  void add_lifts(const Batch& batch, const Matrix& y, double* z) const {
    const Offset plane = Offset{penalties.size()} * batch.width, c = lifts.carriers.rows();
    const Matrix levels = lifts.courses.lazyProduct(y);
    for (int t = 0; t < product.times(); ++t) {
      batch.k.scatter(rows_of(lifts.carriers), 1, levels.data() + t * c * batch.width,
                      z + t * plane);
    }
    double* rest = z + product.times() * plane;
    batch.k.gather(rows_of(lifts.own), 1, y.data(), rest, rest);
  }

  // z ← M⁻¹r, for a residual that Z has nothing left of. It takes the multipliers out of r.
  void precondition(const Batch& batch, double* r, double* z, double* work) {
    project(batch, r);
    cycle.run(batch, r, z);
    std::fill_n(z + product.in_planes() * batch.width, Offset{product.others()} * batch.width, 0.0);
    if (lift_weights.size()) add_lifts(batch, lift_weights.lazyProduct(read_lifts(batch, r)), z);
    deflate(batch, z, work);
  }

  PlanePenalties penalties;
  Operator product;
  Cycle cycle;
  TimeMap restraints;
  SparseMatrix sums;  // the planes' constraints, if they are orthonormal
  std::optional<TimeMap> coarse;
  std::shared_ptr<const Engine> engine;
  Lifts lifts;
  Matrix lift_weights;
  bool has_matrix = false, factorised = false;
  Buffer residual, preconditioned, direction, image;
};

Multigrid::Multigrid(PlaneModel model, const SparseMatrix& design)
    : parts_(std::make_unique<Parts>(std::move(model), design)) {}

Multigrid::~Multigrid() = default;

void Multigrid::set(std::vector<SparseMatrix> in_time, SparseMatrix precision,
                    const VectorView& weights) {
  parts_->product.set(std::move(in_time), std::move(precision), weights);
  parts_->has_matrix = true;
}

void Multigrid::refactor(const std::vector<SparseMatrix>& in_time, const MatrixView& cell_weights,
                         const Execution& execution) {
  parts_->factorised = false;
  parts_->cycle.refactor(in_time, cell_weights, execution);
  parts_->factorised = true;
}

void Multigrid::set_coarse(std::shared_ptr<const Engine> engine, SparseMatrix basis,
                           SparseMatrix mixing) {
  parts_->engine = nullptr;
  parts_->coarse.emplace(parts_->product, std::move(basis), std::move(mixing));
  parts_->engine = std::move(engine);
}

Matrix Multigrid::set_lifts(Lifts lifts, const Execution& execution) {
  Parts& p = *parts_;
  p.require_ready();
  const Offset directions = lifts.own.cols();
  require(lifts.own.rows() == p.product.others() && lifts.carriers.cols() == p.penalties.size() &&
              lifts.courses.rows() == lifts.carriers.rows() * p.product.times() &&
              lifts.courses.cols() == directions,
          "the lifts' shapes do not agree");
  p.lifts = std::move(lifts);
  p.lift_weights.resize(0, 0);
  const Batch batch(directions == 1 ? 1 : batch_width, execution);
  double *z = p.room(p.preconditioned, batch), *image = p.room(p.image, batch);
  Matrix gram(directions, directions);
  for (Offset first = 0; first < directions; first += batch.width) {
    const Offset used = std::min<Offset>(batch.width, directions - first);
    Matrix units = Matrix::Zero(directions, batch.width);
    units.block(first, 0, used, used).setIdentity();
    std::fill_n(z, p.product.variables() * batch.width, 0.0);
    p.add_lifts(batch, units, z);
    p.deflate(batch, z, image);
    p.product.apply(batch, z, image);
    p.project(batch, image);
    gram.middleCols(first, used) = p.read_lifts(batch, image).leftCols(used);
  }
  return gram;
}

void Multigrid::weigh_lifts(Matrix inverse) {
  require(inverse.rows() == parts_->lifts.own.cols() && inverse.cols() == inverse.rows(),
          "the lifts' weights need a row and a column for each");
  parts_->lift_weights = std::move(inverse);
}

Solved Multigrid::solve(const MatrixView& b, Eigen::Ref<Matrix> x, double relative, double absolute,
                        int most, const Execution& execution) {
  Parts& p = *parts_;
  p.require_ready();
  const Batch batch = p.batch_for(b, execution);
  require(p.batch_for(x, execution).width == batch.width, "b and x must have one shape");
  double *r = p.room(p.residual, batch), *z = p.room(p.preconditioned, batch);
  double *direction = p.room(p.direction, batch), *image = p.room(p.image, batch);
  const Vector one = Vector::Ones(batch.width);

  // The first step is the coarse space's own, after which the residual is orthogonal to it.
  p.product.apply(batch, x.data(), r);
  p.blend(batch, one, b.data(), -one, r);
  p.each_run(batch, [&](Offset at, int size) {
    std::fill_n(direction + at, Offset{size} * batch.width, 0.0);
  });
  p.correct(batch, r, 1, direction);
  p.product.apply(batch, direction, image);
  Solved out{p.dots(batch, direction, image), Vector::Zero(batch.width)};
  Vector lengths = one, sizes = Vector::Zero(batch.width), targets;
  Vector open = one;  // zero for a column that is done, and would only gather rounding errors
  for (;;) {
    p.blend(batch, lengths, direction, one, x.data());
    if (out.converged || out.steps >= most) return out;
    p.blend(batch, -lengths, image, one, r);
    if (out.steps % 3 == 2) p.shed(batch, r);
    p.precondition(batch, r, z, image);
    const Vector previous =
        std::exchange(sizes, p.dots(batch, r, z).cwiseMax(0).cwiseProduct(open));
    if (++out.steps == 1) {
      targets = (relative * relative * (sizes + out.energies)).cwiseMax(absolute * absolute);
    }
    p.blend(batch, one, z, (previous.array() > 0).select(sizes.cwiseQuotient(previous), 0),
            direction);
    // The step is taken even when the error is small enough, because its cycle is paid for.
    p.product.apply(batch, direction, image);
    const Vector curvatures = p.dots(batch, direction, image);
    const bool convex = (curvatures.array() > 0 || sizes.array() <= targets.array()).all();
    if (!convex || !curvatures.allFinite() || !sizes.allFinite()) return out;
    lengths = (curvatures.array() > 0).select(sizes.cwiseQuotient(curvatures), 0);
    out.energies += lengths.cwiseProduct(sizes);
    // The step's own length shows if the preconditioner understates the error.
    const Vector errors = sizes.cwiseProduct(lengths.cwiseMax(1));
    out.errors = (open.array() > 0).select(errors.cwiseSqrt(), out.errors);
    open = (errors.array() > targets.array()).cast<double>();
    out.converged = open.isZero();
  }
}

Matrix Multigrid::penalise(const std::vector<SparseMatrix>& in_time, const MatrixView& x,
                           const Execution& execution) const {
  Matrix y(x.rows(), x.cols());
  parts_->product.penalise(parts_->batch_for(x, execution), in_time, x.data(), y.data());
  y.bottomRows(parts_->product.others()).setZero();
  return y;
}

Matrix Multigrid::predict(const MatrixView& x, const Execution& execution) const {
  const PlaneRows& design = parts_->product.design();
  Matrix eta(design.rows(), x.cols());
  design.predict(parts_->batch_for(x, execution), x.data(), eta.data());
  return eta;
}

Matrix Multigrid::squares(const MatrixView& x, const Matrix& shares,
                          const Execution& execution) const {
  const PlaneRows& design = parts_->product.design();
  Matrix sums(design.rows(), shares.cols());
  design.squares(parts_->batch_for(x, execution), x.data(), shares, sums.data());
  return sums;
}

void Multigrid::add_adjoint(const VectorView& scales, const MatrixView& g, Eigen::Ref<Matrix> y,
                            const Execution& execution) const {
  const PlaneRows& design = parts_->product.design();
  require(g.rows() == design.rows() && g.cols() == y.cols() && g.outerStride() == g.cols() &&
              (scales.size() == 0 || scales.size() == g.rows()),
          "the values must be contiguous, with a row and any scale for each observed row");
  design.add_adjoint(parts_->batch_for(y, execution), scales.size() ? scales.data() : nullptr,
                     g.data(), y.data());
}

}  // namespace hymik
