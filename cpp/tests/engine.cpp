#include "hymik/engine.hpp"

#include "check.hpp"
#include "dense.hpp"
#include "hymik/whitened.hpp"

namespace hymik::tests {
namespace {

const Execution two_threads{2, {}};

// A space-time model, both as the engine takes it and as dense matrices.
//
// Variables: for each area a spatial effect and a block of `width`, then the temporal effects,
// then the coefficients. Effects: temporal, spatial, and one for each cell.
struct Model {
  static constexpr int covariates = 2;
  int areas, times, width;
  int first_time = areas * (width + 1), variables = first_time + times + covariates;
  int effects = times + areas + times * areas;
  int rows = times * areas + 5, observed = rows - 3;

  Matrix expansion{}, design{}, constraints{};  // B, A and C
  std::vector<Matrix> penalties{};
  std::shared_ptr<const EnginePlan> plan{};

  int spatial(int area) const { return area * (width + 1); }
  int cell(int area, int time) const { return times + areas + time * areas + area; }

  std::shared_ptr<const Design> build_design() {
    Projection projection{random_matrix(times, width, 1), {}, IndexMatrix(areas, times)};
    Indices variable_of(effects, -1);
    expansion = Matrix::Zero(effects, variables);
    for (int t = 0; t < times; ++t) expansion(t, variable_of[t] = first_time + t) = 1;
    for (int s = 0; s < areas; ++s) {
      expansion(times + s, variable_of[times + s] = spatial(s)) = 1;
      projection.first.push_back(spatial(s) + 1);
      for (int t = 0; t < times; ++t) {
        projection.effects(s, t) = cell(s, t);
        for (int j = 0; j < width; ++j)
          expansion(cell(s, t), spatial(s) + 1 + j) = projection.basis(t, j);
      }
    }

    const Matrix values = random_matrix(rows, covariates, 2);
    IndexMatrix row_effects(rows, 3);
    Matrix sums = Matrix::Zero(rows, effects);
    for (int row = 0; row < rows; ++row) {
      const int s = row % areas, t = row / areas % times;
      const int own[] = {t, row % 7 == 3 ? -1 : times + s, cell(s, t)};
      for (int term = 0; term < 3; ++term) {
        row_effects(row, term) = own[term];
        if (own[term] >= 0) sums(row, own[term]) = 1;
      }
    }
    design = product(sums, expansion);
    design.rightCols(covariates) = values;
    return std::make_shared<const Design>(variables, row_effects, variable_of,
                                          std::vector{projection}, values, observed);
  }

  void build_prior() {
    const Matrix map = random_laplacian(areas, 3, 0.3), walk = random_laplacian(times, 4, 0);
    penalties.assign(3, Matrix::Zero(variables, variables));
    constraints = Matrix::Zero(width + 2, variables);
    for (int j = 0; j <= width; ++j) {
      for (int s = 0; s < areas; ++s) {
        constraints(j, spatial(s) + j) = 1;
        for (int r = 0; r < areas; ++r)
          penalties[0](spatial(s) + j, spatial(r) + j) = (1 + j) * map(s, r);
      }
    }
    for (int t = 0; t < times; ++t) {
      constraints(width + 1, first_time + t) = 1;
      for (int u = 0; u < times; ++u) penalties[1](first_time + t, first_time + u) = walk(t, u);
    }
    for (int i = variables - covariates; i < variables; ++i) penalties[2](i, i) = 1;
  }

  void build() {
    build_prior();
    Grouping grouping{{}, {areas, areas + 1}};
    for (int i = 0; i < variables; ++i) {
      grouping.node_of.push_back(i < first_time ? i / (width + 1)
                                                : areas + (i >= first_time + times));
    }
    Indices pins{first_time};
    for (int j = 0; j <= width; ++j) pins.push_back(j);
    std::vector<SparseMatrix> stored;
    for (const Matrix& penalty : penalties) stored.push_back(to_sparse(penalty));
    plan = std::make_shared<const EnginePlan>(build_design(), stored, to_sparse(constraints), pins,
                                              grouping);
  }

  Matrix precision(const Vector& coefficients, const Vector& weights) const {
    const Matrix seen = design.topRows(observed);
    Matrix sum = product(transposed(seen), product(diagonal(weights), seen));
    for (int j = 0; j < 3; ++j) sum += coefficients[j] * penalties[j];
    return sum;
  }
};

// The root that MCMC uses, its transpose, and dynamics that are undone by turning round.
void compare_whitened(const Model& model, const Engine& engine, const Vector& coefficients,
                      const Vector& weights) {
  const int size = engine.noise_size();
  const Matrix root = engine.sample(identity(size), two_threads);
  const Vector z = random_vector(size, 10), b = random_vector(model.variables, 11);
  check_close(engine.factor().root(z, model.variables), product(root, z), "root");
  check_close(engine.factor().root_adjoint(b), product(transposed(root), b), "its transpose");

  Whitened field(model.plan, random_vector(model.observed, 12));
  Matrix quadratic = random_matrix(3, model.observed, 13);
  quadratic.row(2) = weights;
  field.condition(model.plan, coefficients, quadratic);
  const Vector x = field.place(z).x, momentum = random_vector(size, 14);
  check_close(field.place(field.locate(x, momentum)).x, x, "locate");
  const Slopes slopes = [](const Vector& eta) -> Vector { return -eta.array().tanh(); };
  const Travelled there = field.travel(z, momentum, 3, 0.4, slopes);
  check_close(field.travel(there.z, -there.momentum, 3, 0.4, slopes).z, z, "the way back");
}

void compare(Model model) {
  model.build();
  const Design& design = model.plan->design();
  const Vector x = random_vector(model.variables, 5), g = random_vector(model.observed, 6);
  check_close(design.expand(x), product(model.expansion, x), "expand");
  check_close(design.predict(x, model.rows), product(model.design, x), "predict");
  check_close(design.adjoint(g), product(transposed(model.design.topRows(model.observed)), g),
              "adjoint");
  const Reference nearest(identity(model.variables), model.constraints);
  check_close(model.plan->project(x), product(nearest.covariance, x), "project");

  const Vector coefficients = random_vector(3, 7, 2), weights = random_vector(model.observed, 8, 1);
  const Matrix precision = model.precision(coefficients, weights);
  const Reference reference(precision, model.constraints);
  check_close(model.plan->apply(coefficients, weights, x), product(precision, x), "apply");

  Engine engine(model.plan);
  engine.refactor(coefficients, weights, two_threads);
  check_close(engine.logdet(), reference.logdet, "log-determinant");
  const Matrix b = random_matrix(model.variables, 3, 9);
  check_close(engine.solve(b, two_threads), product(reference.covariance, b), "solve");
  const Moments moments = engine.moments(two_threads);
  check_close(moments.variances.rows, variances_of(model.design, reference.covariance), "rows");
  check_close(moments.variances.effects, variances_of(model.expansion, reference.covariance),
              "effects");
  for (int j = 0; j < 3; ++j) {
    double trace = 0;
    for (Offset i = 0; i < precision.size(); ++i)
      trace += reference.covariance(i) * model.penalties[j](i);
    check_close(moments.traces[j], trace, "trace");
  }

  compare_whitened(model, engine, coefficients, weights);

  const Vector nearby = random_vector(3, 7, 2.5);
  const Iteration iteration = engine.iterate(nearby, weights, x, 1e-12, 0, 100, two_threads);
  check(iteration.converged, "convergence");
  const Reference moved(model.precision(nearby, weights), model.constraints);
  check_close(iteration.solution, product(moved.covariance, x), "iterate");

  engine.refactor(nearby, weights, two_threads);
  engine.invert_in_place(two_threads);
  check_close(engine.moments(two_threads).variances.rows,
              variances_of(model.design, moved.covariance), "rows, in place");
  check_throws<std::runtime_error>([&] { engine.solve(b, {}); }, "a solve with a spent factor");
  engine.refactor(nearby, weights, two_threads);
  check_close(engine.moments(two_threads).variances.rows,
              variances_of(model.design, moved.covariance), "rows, after a spent factor");
}

void small_blocks() {
  compare({2, 2, 1});
  compare({9, 6, 5});
  compare({55, 4, 2});
}

void wide_blocks() { compare({2, 127, 125}); }

void bad_arguments() {
  using Invalid = std::invalid_argument;
  Model model{3, 4, 2};
  model.build();
  Engine engine(model.plan);
  const Vector three = random_vector(3, 1, 2), weights = random_vector(model.observed, 2, 2);
  check_throws<std::runtime_error>([&] { engine.moments({}); }, "moments before a factor");
  check_throws<Invalid>([&] { engine.refactor(weights, weights, {}); }, "many coefficients");
  check_throws<Invalid>([&] { engine.refactor(three, three, {}); }, "few weights");
  check_throws<NotPositiveDefinite>([&] { engine.refactor(random_vector(3, 1, -9), weights, {}); },
                                    "negative coefficients");
  check_throws<Invalid>([&] { model.plan->design().expand(three); }, "few variables");
  check_throws<Invalid>([] { Design(2, IndexMatrix::Ones(1, 1), {0}, {}, identity(1), 1); },
                        "an unknown effect");
}

void whitening() {
  Model model{7, 5, 4};
  model.build();
  const Vector coefficients = random_vector(3, 7, 2), weights = random_vector(model.observed, 8, 1);
  Matrix quadratic = Matrix::Zero(3, model.observed);
  quadratic.row(2) = weights;
  Whitened field(model.plan, Vector::Zero(model.observed));
  field.condition(model.plan, coefficients, quadratic);
  // The mean is zero, so unit vectors give a root of the covariance.
  Matrix root(field.size(), model.variables);
  for (int i = 0; i < field.size(); ++i) root.row(i) = field.place(Vector::Unit(field.size(), i)).x;
  const Reference reference(model.precision(coefficients, weights), model.constraints);
  check_close(product(transposed(root), root), reference.covariance, "covariance");
  const Vector x = field.place(random_vector(field.size(), 9)).x;
  check_close(field.place(field.locate(x, random_vector(field.size(), 10))).x, x, "locate");
}

const Suite suite{{"whitened coordinates have the model's covariance", whitening},
                  {"a projected design matches dense algebra", small_blocks},
                  {"so does one with blocks wider than a panel", wide_blocks},
                  {"Engine refuses bad arguments", bad_arguments}};

}  // namespace
}  // namespace hymik::tests
