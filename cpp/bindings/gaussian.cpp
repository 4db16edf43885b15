#include "hymik/gaussian.hpp"

#include "bindings.hpp"

namespace hymik::bindings {

void bind_gaussian(py::module_& module) {
  py::class_<Gaussian>(module, "Gaussian")
      .def(py::init([](py::handle precision, py::handle constraints, IndexArray pins, int threads) {
        const SparseMatrix q = to_sparse(precision), c = to_sparse(constraints);
        const Indices pinned = to_indices(pins);
        return released(threads, [&](const Execution& execution) {
          return std::make_unique<Gaussian>(q, c, pinned, execution);
        });
      }))
      .def("refactor",
           [](Gaussian& self, py::handle precision, int threads) {
             const SparseMatrix q = to_sparse(precision);
             released(threads, [&](const Execution& execution) { self.refactor(q, execution); });
           })
      .def("logdet", &Gaussian::logdet)
      .def("solve",
           [](const Gaussian& self, MatrixView b, int threads) {
             return released(threads, [&](const Execution& e) { return self.solve(b, e); });
           })
      .def("sample",
           [](const Gaussian& self, MatrixView noise, int threads) {
             return released(threads, [&](const Execution& e) { return self.sample(noise, e); });
           })
      .def("noise_size", &Gaussian::noise_size)
      .def("variances",
           [](Gaussian& self, int threads) {
             return released(threads, [&](const Execution& e) { return self.variances(e); });
           })
      .def("selected_inverse",
           [](Gaussian& self, int threads) {
             return from_sparse(
                 released(threads, [&](const Execution& e) { return self.selected_inverse(e); }));
           })
      .def("describe", [](const Gaussian& self) { return describe(self.analysis()); });
}

}  // namespace hymik::bindings
