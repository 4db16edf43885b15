// What the binding files share. Only this folder includes pybind11.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "hymik/analysis.hpp"

namespace hymik::bindings {

namespace py = pybind11;

using IndexArray = py::array_t<int, py::array::c_style | py::array::forcecast>;

Indices to_indices(const IndexArray& array);
// Copies a SciPy CSR matrix with sorted, distinct indices. Its arrays are checked, not trusted.
SparseMatrix to_sparse(const py::handle& matrix);
py::object from_sparse(const SparseMatrix& matrix);
py::dict describe(const Analysis& analysis);

// An execution that lets Ctrl-C through.
Execution interruptible(int threads);

// Runs work(execution) without the GIL.
template <class Work>
auto released(int threads, Work work) {
  const Execution execution = interruptible(threads);
  py::gil_scoped_release release;
  return work(execution);
}

void bind_gaussian(py::module_& module);
void bind_engine(py::module_& module);
void bind_sampling(py::module_& module);
void bind_multigrid(py::module_& module);

}  // namespace hymik::bindings
