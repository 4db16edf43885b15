// Designs with any Z, plans that differ in Z's values, and weights of either sign.
#include <algorithm>
#include <numeric>
#include <random>

#include "check.hpp"
#include "dense.hpp"
#include "hymik/engine.hpp"

namespace hymik::tests {
namespace {

using Invalid = std::invalid_argument;
const Execution two_threads{2, {}};

struct Blocks {
  int count, size, width;
};

// Variables: the blocks, a few plain effects, two that are hidden, and the coefficients. Effects
// are numbered at random, and each row has a random choice of them. The penalties are I and a
// diagonal below one, and all variables sum to zero.
struct Model {
  static constexpr int plain = 6, hidden = 2, covariates = 2;
  int variables = plain + hidden + covariates, effects = plain, rows, observed;
  Matrix expansion, values;  // B and X
  Vector penalty;
  SparseMatrix z;
  std::shared_ptr<const EnginePlan> plan;

  // Rows have the given lengths in turn. The blocks and plain effects share `nodes` nodes.
  Model(const std::vector<Blocks>& shapes, const Indices& lengths, int rows, int nodes)
      : rows(rows), observed(rows - rows / 4), values(random_matrix(rows, covariates, 1)) {
    for (const Blocks& shape : shapes) {
      variables += shape.count * shape.width;
      effects += shape.count * shape.size;
    }
    std::mt19937 generator(rows);
    Indices order(effects), variable_of(effects, -1);
    std::iota(order.begin(), order.end(), 0);
    const auto shuffle = [&] {
      for (int i = 1; i < effects; ++i) std::swap(order[i], order[generator() % (i + 1)]);
    };

    shuffle();
    expansion = Matrix::Zero(effects, variables);
    Grouping grouping{{}, {nodes}};
    std::vector<Projection> projections;
    int next = 0, node = 0;
    for (const auto [blocks, size, width] : shapes) {
      Projection projection{random_matrix(size, width, next), {}, IndexMatrix(blocks, size)};
      for (int b = 0; b < blocks; ++b) {
        const int first = projection.first.emplace_back(count(grouping.node_of));
        grouping.node_of.resize(first + width, node++ % nodes);
        for (int i = 0; i < size; ++i) {
          const int effect = projection.effects(b, i) = order[next++];
          for (int j = 0; j < width; ++j) expansion(effect, first + j) = projection.basis(i, j);
        }
      }
      projections.push_back(projection);
    }
    for (int i = 0; i < plain + hidden; ++i) {
      if (i < plain) {
        const int effect = order[next++];
        expansion(effect, variable_of[effect] = count(grouping.node_of)) = 1;
      }
      grouping.node_of.push_back(node++ % nodes);
    }
    grouping.node_of.resize(variables, nodes);

    Matrix pattern = Matrix::Zero(rows, effects);
    for (int row = 0; row < rows; ++row) {
      shuffle();
      for (int i = 0; i < lengths[row % count(lengths)]; ++i) pattern(row, order.at(i)) = 1;
    }
    z = to_sparse(pattern);
    set_values(2, 0.7);  // the others are explicit zeros

    penalty = random_vector(variables, 3);
    plan = std::make_shared<const EnginePlan>(
        std::make_shared<const Design>(variables, z, variable_of, projections, values, observed),
        std::vector{to_sparse(identity(variables)), to_sparse(diagonal(penalty))},
        to_sparse(constraint()), Indices{0}, grouping);
  }

  Vector set_values(unsigned seed, double density) {
    return set_values(random_matrix(static_cast<int>(z.nonZeros()), 1, seed, density));
  }
  Vector set_values(const Vector& entries) {
    std::copy(entries.begin(), entries.end(), z.valuePtr());
    return entries;
  }
  std::shared_ptr<const EnginePlan> reweighted(const Vector& entries) const {
    return std::make_shared<const EnginePlan>(plan->reweighted(entries));
  }

  Matrix constraint() const { return Matrix::Ones(1, variables); }
  Matrix design() const {
    Matrix all = product(to_dense(z), expansion);
    all.rightCols(covariates) = values;
    return all;
  }
  Reference reference(const Vector& coefficients, const Vector& weights) const {
    const Matrix seen = design().topRows(observed);
    Matrix sum = product(transposed(seen), product(diagonal(weights), seen));
    for (int i = 0; i < variables; ++i) sum(i, i) += coefficients[0] + coefficients[1] * penalty[i];
    return {sum, constraint()};
  }
  // With weights in (-1, 1), these keep H definite: the first is above the trace of A'A.
  Vector coefficients() const {
    const Matrix all = design();
    return Vector{{std::inner_product(all.data(), all.data() + all.size(), all.data(), 2.0), -1.0}};
  }
};

void compare(const Model& model, Engine& engine, const Design& design) {
  const Matrix dense = model.design();
  const Vector x = random_vector(model.variables, 4), weights = random_vector(model.observed, 5);
  check_close(design.predict(x, model.rows), product(dense, x), "predict");
  check_close(design.adjoint(weights), product(transposed(dense.topRows(model.observed)), weights),
              "adjoint");

  // Scaled so that Σ is near one, where the tolerance is relative.
  const double scale = 1 / model.coefficients()[0];
  const Vector c = scale * model.coefficients(), w = scale * weights;
  const Reference reference = model.reference(c, w);
  engine.refactor(c, w, two_threads);
  check_close(engine.logdet(), reference.logdet, "log-determinant");
  check_close(engine.solve(x, two_threads), product(reference.covariance, x), "solve");
  const Variances variances = engine.moments(two_threads).variances;
  check_close(variances.rows, variances_of(dense, reference.covariance), "rows");
  check_close(variances.effects, variances_of(model.expansion, reference.covariance), "effects");

  engine.refactor(c, w, {});
  check(engine.moments({}).variances.rows == variances.rows, "the same bits on one thread");
}

void compare(Model model, bool also_ones = true) {
  Engine engine(model.plan);
  compare(model, engine, model.plan->design());
  if (!also_ones) return;
  const auto ones = model.reweighted(model.set_values(Vector::Ones(model.z.nonZeros())));
  engine.adopt(ones);
  compare(model, engine, ones->design());
}

Model small_model() { return {{{3, 5, 4}, {4, 3, 1}}, {3, 4}, 24, 5}; }

void any_rows() {
  compare({{}, {0}, 3, 2});
  compare({{}, {1, 0, 6, 2}, 9, 8});
  for (int nodes : {1, 4, 25}) {
    compare({{{9, 5, 4}, {6, 3, 1}, {2, 12, 9}}, {2, 0, 1, 3}, 30, nodes});
    compare({{{9, 5, 4}, {6, 3, 1}, {2, 12, 9}}, {2, 16, 17, 0, 40}, 21, nodes});
  }
}

void long_rows() { compare({{{14, 33, 5}}, {400, 3}, 8, 9}, false); }

// This is enough work for two threads to share the links.
void wide_links() {
  compare({{{1, 140, 125}, {1, 130, 122}, {1, 4, 3}}, {270, 2, 3}, 8, 2}, false);
}

void other_values() {
  Model model = small_model();
  const Vector c = model.coefficients(), weights = random_vector(model.observed, 6, 1);
  const Vector x = random_vector(model.variables, 7);
  const Matrix own_design = model.design(), own = model.reference(c, weights).covariance;
  const auto other = model.reweighted(model.set_values(8, 1));
  check(&other->analysis() == &model.plan->analysis(), "one analysis");
  Engine engine(model.plan);
  engine.refactor(c, weights, {});

  const Iteration iteration = engine.iterate(c, weights, x, 1e-12, 0, 100, {}, *other);
  check(iteration.converged, "convergence");
  check_close(iteration.solution, product(model.reference(c, weights).covariance, x), "iterate");

  check_close(engine.moments({}).variances.rows, variances_of(own_design, own), "own rows");
  engine.adopt(other);
  check_close(engine.moments({}).variances.rows, variances_of(model.design(), own), "other rows");
  engine.adopt(model.plan);
  check_close(engine.moments({}).variances.rows, variances_of(own_design, own), "own rows again");

  engine.adopt(other);
  model.plan.reset();
  compare(model, engine, other->design());
}

void indefinite() {
  const Model model = small_model();
  const Vector c = model.coefficients(), weights = random_vector(model.observed, 9, 1);
  const Vector x = random_vector(model.variables, 10);
  Engine engine(model.plan);
  engine.refactor(c, weights, {});
  const Matrix b = transposed(x), guess = transposed(engine.solve(x, {}));
  // H is negative or zero, and the larger tolerance is met from the start.
  for (double sign : {-1.0, 0.0}) {
    for (double tolerance : {1e-8, 1e8}) {
      const Vector bent = sign * c, w = sign * weights;
      const Iteration one = engine.iterate(bent, w, x, 0, tolerance, 50, {});
      check(!one.converged && one.solves == 1, "iterate stops");
      const Iterations many = engine.iterate_many(bent, w, b, guess, 1, tolerance, 50, {});
      check(!many.converged && many.lengths.rows() == 1, "iterate_many stops");
    }
  }
  check(engine.iterate(c, weights, Vector::Zero(x.size()), 0, 0, 50, {}).converged, "b = 0");

  Vector outlier = weights;
  outlier[0] = -1e6;
  check(!engine.iterate(c, outlier, x, 1e-8, 0, 50, {}).converged, "one negative direction");
  check_throws<NotPositiveDefinite>([&] { engine.refactor(c, outlier, {}); }, "a negative weight");
}

void bad_arguments() {
  const Model model = small_model(), twin = small_model();
  const Vector c = model.coefficients(), weights = random_vector(model.observed, 9, 1);
  const Vector x = random_vector(model.variables, 10);
  Engine engine(model.plan);
  engine.refactor(c, weights, {});
  check_throws<Invalid>([&] { model.plan->reweighted(c); }, "few values");
  check_throws<Invalid>([&] { engine.adopt(nullptr); }, "no plan");
  check_throws<Invalid>([&] { engine.adopt(twin.plan); }, "adopting another family");
  check_throws<Invalid>([&] { engine.iterate(c, weights, x, 0, 0, 1, {}, *twin.plan); },
                        "iterating on another family");
  SparseMatrix z = to_sparse(identity(1));
  check_throws<Invalid>([&] { Design(3, z, {0, 1}, {}, identity(1), 1); }, "few columns");
  z.innerIndexPtr()[0] = 1;
  check_throws<Invalid>([&] { Design(2, z, {0}, {}, identity(1), 1); }, "an unknown effect");
}

const Suite suite{{"rows with any effects and values match dense algebra", any_rows},
                  {"so do rows with hundreds of effects", long_rows},
                  {"so do pairs of blocks wider than a panel", wide_links},
                  {"an engine works with any plan of its family", other_values},
                  {"an indefinite precision is never solved", indefinite},
                  {"designs and families refuse bad arguments", bad_arguments}};

}  // namespace
}  // namespace hymik::tests
