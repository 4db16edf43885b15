#include "hymik/multigrid.hpp"

#include "bindings.hpp"

namespace hymik::bindings {
namespace {

std::vector<SparseMatrix> to_matrices(const py::list& matrices) {
  std::vector<SparseMatrix> copies;
  for (py::handle matrix : matrices) copies.push_back(to_sparse(matrix));
  return copies;
}

}  // namespace

void bind_multigrid(py::module_& module) {
  py::class_<Multigrid>(module, "Multigrid")
      .def(py::init([](int times, int band, const py::list& penalties, py::handle incidence,
                       py::handle constraints, IndexArray pins, const py::list& prolongations,
                       py::handle polynomials, py::handle restraints, py::handle design) {
        PlaneModel model{times,
                         band,
                         to_matrices(penalties),
                         to_sparse(incidence),
                         to_sparse(constraints),
                         to_indices(pins),
                         to_matrices(prolongations),
                         to_sparse(polynomials),
                         to_sparse(restraints)};
        const SparseMatrix rows = to_sparse(design);
        const py::gil_scoped_release release;
        return std::make_unique<Multigrid>(std::move(model), rows);
      }))
      .def("set",
           [](Multigrid& self, const py::list& in_time, py::handle precision, VectorView weights) {
             self.set(to_matrices(in_time), to_sparse(precision), weights);
           })
      .def("refactor",
           [](Multigrid& self, const py::list& in_time, MatrixView cell_weights, int threads) {
             const std::vector<SparseMatrix> matrices = to_matrices(in_time);
             released(threads,
                      [&](const Execution& e) { self.refactor(matrices, cell_weights, e); });
           })
      .def(
          "set_coarse",
          [](Multigrid& self, std::shared_ptr<Engine> engine, py::handle basis, py::handle mixing) {
            self.set_coarse(std::move(engine), to_sparse(basis), to_sparse(mixing));
          })
      .def("set_lifts",
           [](Multigrid& self, py::handle own, py::handle carriers, Matrix courses, int threads) {
             const Lifts lifts{to_sparse(own), to_sparse(carriers), std::move(courses)};
             return released(threads, [&](const Execution& e) { return self.set_lifts(lifts, e); });
           })
      .def("weigh_lifts", &Multigrid::weigh_lifts)
      .def("solve",
           [](Multigrid& self, MatrixView b, Eigen::Ref<Matrix> x, double relative, double absolute,
              int most, int threads) {
             return released(threads, [&](const Execution& e) {
               Solved out = self.solve(b, x, relative, absolute, most, e);
               return std::tuple(std::move(out.energies), std::move(out.errors), out.steps,
                                 out.converged);
             });
           })
      .def("predict",
           [](const Multigrid& self, MatrixView x, int threads) {
             return released(threads, [&](const Execution& e) { return self.predict(x, e); });
           })
      .def("squares",
           [](const Multigrid& self, MatrixView x, const Matrix& shares, int threads) {
             return released(threads,
                             [&](const Execution& e) { return self.squares(x, shares, e); });
           })
      .def("add_adjoint",
           [](const Multigrid& self, VectorView scales, MatrixView g, Eigen::Ref<Matrix> y,
              int threads) {
             released(threads, [&](const Execution& e) { self.add_adjoint(scales, g, y, e); });
           })
      .def("penalise", [](const Multigrid& self, const py::list& in_time, MatrixView x,
                          int threads) {
        const std::vector<SparseMatrix> matrices = to_matrices(in_time);
        return released(threads, [&](const Execution& e) { return self.penalise(matrices, x, e); });
      });
}

}  // namespace hymik::bindings
