#include <chrono>
#include <limits>

#include "bindings.hpp"

namespace hymik::bindings {

Indices to_indices(const IndexArray& array) {
  return Indices(array.data(), array.data() + array.size());
}

SparseMatrix to_sparse(const py::handle& matrix) {
  require(py::str(py::getattr(matrix, "format", py::none())).equal(py::str("csr")),
          "a sparse matrix must be in CSR format");
  const auto [rows, columns] = matrix.attr("shape").cast<std::pair<Offset, Offset>>();
  const IndexArray starts(matrix.attr("indptr")), indices(matrix.attr("indices"));
  const py::array_t<double, py::array::c_style | py::array::forcecast> values(matrix.attr("data"));
  require(std::min(rows, columns) >= 0 &&
              std::max({rows, columns, Offset{indices.size()}}) < std::numeric_limits<int>::max(),
          "a sparse matrix must have fewer than 2^31 rows, columns and entries");
  const int* start = starts.data();
  require(starts.size() == rows + 1 && start[0] == 0 && std::is_sorted(start, start + rows + 1) &&
              start[rows] <= std::min(indices.size(), values.size()),
          "a sparse matrix has broken row pointers");
  for (Offset row = 0; row < rows; ++row) {
    for (int e = start[row], previous = -1; e < start[row + 1]; previous = indices.data()[e++]) {
      require(indices.data()[e] > previous && indices.data()[e] < columns,
              "a sparse matrix must have sorted, distinct indices within its shape");
    }
  }
  SparseMatrix copy(rows, columns);
  copy.resizeNonZeros(start[rows]);
  std::copy_n(start, rows + 1, copy.outerIndexPtr());
  std::copy_n(indices.data(), start[rows], copy.innerIndexPtr());
  std::copy_n(values.data(), start[rows], copy.valuePtr());
  return copy;
}

py::object from_sparse(const SparseMatrix& matrix) {
  const py::array_t<double> values(matrix.nonZeros(), matrix.valuePtr());
  const py::array_t<int> indices(matrix.nonZeros(), matrix.innerIndexPtr());
  const py::array_t<int> starts(matrix.rows() + 1, matrix.outerIndexPtr());
  return py::module_::import("scipy.sparse")
      .attr("csr_array")(py::make_tuple(values, indices, starts),
                         py::make_tuple(matrix.rows(), matrix.cols()));
}

py::dict describe(const Analysis& analysis) {
  using namespace py::literals;
  return py::dict("nonzeros"_a = analysis.nonzeros, "storage"_a = analysis.storage,
                  "flops"_a = analysis.flops, "panels"_a = analysis.panels.size());
}

Execution interruptible(int threads) {
  using Clock = std::chrono::steady_clock;
  return {threads, [checked = Clock::now()]() mutable {
            if (Clock::now() - checked < std::chrono::milliseconds(100)) return;
            const py::gil_scoped_acquire acquire;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            checked = Clock::now();
          }};
}

}  // namespace hymik::bindings
