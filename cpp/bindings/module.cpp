#include "bindings.hpp"
#include "hymik/joint.hpp"
#include "hymik/kronecker.hpp"
#include "hymik/machine.hpp"
#include "hymik/mixture.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace hymik;
  using namespace hymik::bindings;
  module.doc() = "The compiled core. Private: _core.pyi describes it.";

  py::register_exception<NotPositiveDefinite>(
      module, "NotPositiveDefinite", py::module_::import("numpy.linalg").attr("LinAlgError"));
  module.def("kernel_name", &kernel_name);

  module.def("kronecker", [](py::handle left, py::handle right) {
    const SparseMatrix a = to_sparse(left), b = to_sparse(right);
    return from_sparse(released(1, [&](const Execution&) { return kronecker(a, b); }));
  });

  module.def("projector", [](py::handle rows) {
    const SparseMatrix a = to_sparse(rows);
    return from_sparse(released(1, [&](const Execution&) { return projector(a); }));
  });

  module.def("joint_precision", [](py::handle projector, py::handle precision, double kappa) {
    const SparseMatrix z = to_sparse(projector), q = to_sparse(precision);
    return from_sparse(released(1, [&](const Execution&) { return joint_precision(z, q, kappa); }));
  });

  module.def("rows_below", [](py::handle pattern) {
    const SparseMatrix matrix = to_sparse(pattern);
    const int size = static_cast<int>(matrix.rows());
    const Indices below = released(1, [&](const Execution&) {
      NodeGraph::Edges edges;
      for (int row = 0; row < size; ++row) {
        for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
          edges.emplace_back(row, entry.index());
        }
      }
      return choose_elimination({Indices(size, 1), std::vector(size, Stage::free), edges}).below;
    });
    return py::array_t<int>(below.size(), below.data());
  });

  module.def("mixture_quantiles", [](VectorView weights, MatrixView means, MatrixView variances,
                                     VectorView scores, int threads) {
    return released(threads, [&](const Execution& execution) {
      return mixture_quantiles(weights, means, variances, scores, execution);
    });
  });

  bind_gaussian(module);
  bind_engine(module);
  bind_sampling(module);
  bind_multigrid(module);
}
