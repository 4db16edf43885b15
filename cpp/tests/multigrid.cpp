#include "hymik/multigrid.hpp"

#include <cmath>

#include "check.hpp"
#include "dense.hpp"
#include "hymik/kronecker.hpp"

namespace hymik::tests {
namespace {

const Execution two_threads{2, {}};

// A walk in time times a graph's Laplacian, with both families of sums, an intercept and a slope.
// The coarse space is the intercept alone, and the slope is lifted.
struct Model {
  static constexpr int times = 13, sites = 7, cells = times * sites, variables = cells + 2;
  Matrix walk = Matrix::Zero(times, times), space = random_laplacian(sites, 1, 0.4);
  Matrix design = Matrix::Zero(cells, variables), prior = Matrix::Zero(variables, variables);
  Matrix constraints = Matrix::Zero(times + sites - 1, variables);
  Vector weights = random_vector(cells, 2, 1.01);

  Model() {
    for (int t = 1; t < times; ++t) {
      walk(t, t) += 1, walk(t - 1, t - 1) += 1;
      walk(t, t - 1) = walk(t - 1, t) = -1;
    }
    prior.topLeftCorner(cells, cells) = to_dense(kronecker(to_sparse(walk), to_sparse(space)));
    prior(cells, cells) = prior(cells + 1, cells + 1) = 0.1;
    design.col(cells + 1) = random_vector(cells, 3);
    for (int i = 0; i < cells; ++i) {
      design(i, i) = design(i, cells) = constraints(i / sites, i) = 1;
      if (i % sites) constraints(times + i % sites - 1, i) = 1;
    }
  }

  PlaneModel planes() const {
    Matrix up = Matrix::Zero(times, times / 2 + 1), restraints = Matrix::Zero(sites, sites + 2);
    for (int t = 0; t < times; ++t) up(t, t / 2) += 0.5, up(t, (t + 1) / 2) += 0.5;
    restraints.leftCols(sites) = identity(sites);
    return {times,
            1,
            {to_sparse(space)},
            to_sparse(identity(sites)),
            to_sparse(Matrix::Constant(1, sites, 1 / std::sqrt(sites))),
            {0},
            {to_sparse(up)},
            to_sparse(Matrix::Constant(times, 1, 1 / std::sqrt(times))),
            to_sparse(restraints)};
  }

  void prepare(Multigrid& multigrid) const {
    const auto ones =
        std::make_shared<const Design>(1, SparseMatrix(cells, 0), Indices{},
                                       std::vector<Projection>{}, Matrix::Ones(cells, 1), cells);
    const auto engine = std::make_shared<Engine>(
        std::make_shared<const EnginePlan>(ones, std::vector{to_sparse(identity(1))},
                                           SparseMatrix(0, 1), Indices{}, Grouping{{0}, {0}}));
    engine->refactor(Vector::Constant(1, 0.1), weights, {});
    multigrid.set_coarse(engine, SparseMatrix(times, 0), to_sparse(identity(2).topRows(1)));
    multigrid.set({to_sparse(walk)}, to_sparse(0.1 * identity(2)), weights);
    multigrid.refactor({to_sparse(walk)}, Eigen::Map<const Matrix>(weights.data(), times, sites),
                       two_threads);
    const Lifts slope{to_sparse(identity(2).rightCols(1)), SparseMatrix(0, sites), Matrix(0, 1)};
    multigrid.weigh_lifts(multigrid.set_lifts(slope, two_threads).cwiseInverse());
  }
};

void solves_are_those_of_dense_algebra() {
  const Model model;
  Multigrid multigrid(model.planes(), to_sparse(model.design));
  model.prepare(multigrid);
  const Matrix data =
      product(transposed(model.design), product(diagonal(model.weights), model.design));
  const Reference reference(model.prior + data, model.constraints);
  for (int columns : {1, 8}) {
    const Matrix b = random_matrix(Model::variables, columns, 4);
    Matrix x = Matrix::Zero(Model::variables, columns);
    const Solved solved = multigrid.solve(b, x, 1e-11, 0, 40, two_threads);
    check(solved.converged, "the iteration converges");
    check_close(x, product(reference.covariance, b), "the solution");
    Matrix pulls = product(model.prior, b);
    pulls.bottomRows(2).setZero();
    check_close(multigrid.penalise({to_sparse(model.walk)}, b, two_threads), pulls, "the prior");
  }
}

void rows_keep_their_order() {
  Model model;
  model.design = model.design.colwise().reverse().eval();
  const Multigrid multigrid(model.planes(), to_sparse(model.design));
  for (int columns : {1, 8}) {
    const Matrix x = random_matrix(Model::variables, columns, 5), eta = product(model.design, x);
    check_close(multigrid.predict(x, two_threads), eta, "the predictors");
    Matrix y = x;
    multigrid.add_adjoint(model.weights, eta, y, two_threads);
    const Matrix weighted = product(diagonal(model.weights), eta);
    check_close(y, x + product(transposed(model.design), weighted), "the adjoint");
    if (columns == 1) continue;
    const Matrix shares = random_matrix(columns, 2, 6);
    check_close(multigrid.squares(x, shares, two_threads), product(eta.cwiseAbs2(), shares),
                "the squares");
  }
}

void wrong_shapes_are_refused() {
  const Model model;
  Multigrid multigrid(model.planes(), to_sparse(model.design));
  const auto solving = [&](int rows, int columns) {
    return [&, rows, columns] {
      Matrix x = Matrix::Zero(rows, columns);
      multigrid.solve(Matrix::Ones(rows, columns), x, 0.1, 0, 5, {});
    };
  };
  check_throws<std::invalid_argument>(solving(Model::variables, 1), "a solve with no factor");
  model.prepare(multigrid);
  check_throws<std::invalid_argument>(solving(Model::variables, 3), "a batch of three");
  check_throws<std::invalid_argument>(solving(5, 1), "a short batch");
  check_throws<std::invalid_argument>(
      [&] { Multigrid(model.planes(), to_sparse(Matrix::Ones(1, Model::variables))); },
      "a row in several planes");
}

const Suite suite{{"multigrid solves", solves_are_those_of_dense_algebra},
                  {"multigrid rows", rows_keep_their_order},
                  {"multigrid shapes", wrong_shapes_are_refused}};

}  // namespace
}  // namespace hymik::tests
