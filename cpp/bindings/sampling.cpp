#include "bindings.hpp"
#include "hymik/mixing.hpp"
#include "hymik/whitened.hpp"

namespace hymik::bindings {
namespace {

template <class Form>
auto travel(const Whitened& field, Vector z, Vector momentum, int steps, double step,
            const Form& slopes) {
  Travelled end = field.travel(std::move(z), std::move(momentum), steps, step, std::cref(slopes));
  return std::tuple(std::move(end.z), std::move(end.momentum), end.before, end.after);
}

}  // namespace

void bind_sampling(py::module_& module) {
  using NoGil = py::call_guard<py::gil_scoped_release>;
  using Plan = std::shared_ptr<EnginePlan>;

  py::class_<LogisticSlopes>(module, "LogisticSlopes")
      .def(py::init([](IndexArray predictor_of, MatrixView curves) {
        return LogisticSlopes(to_indices(predictor_of), curves);
      }))
      .def("__call__", &LogisticSlopes::operator());

  using Shared = std::shared_ptr<Table>;
  py::class_<Table, Shared>(module, "Table").def(py::init([](IndexArray counts, MatrixView knots) {
    return Table(to_indices(counts), knots);
  }));

  py::class_<TabulatedSlopes>(module, "TabulatedSlopes")
      .def(py::init([](std::vector<Shared> tables, std::vector<double> shares, MatrixView line) {
        return TabulatedSlopes({tables.begin(), tables.end()}, std::move(shares), line);
      }))
      .def("__call__", &TabulatedSlopes::operator());

  py::class_<Whitened>(module, "Whitened")
      .def(py::init<Plan, Vector>(), py::arg("plan").none(false), py::arg("offsets"))
      .def("size", &Whitened::size)
      .def(
          "condition",
          [](Whitened& self, Plan plan, VectorView coefficients, MatrixView quadratic) {
            return self.condition(std::move(plan), coefficients, quadratic);
          },
          NoGil())
      .def(
          "place",
          [](const Whitened& self, VectorView z) {
            Placed at = self.place(z);
            return std::tuple(std::move(at.x), std::move(at.eta), at.quadratic);
          },
          NoGil())
      .def("locate", &Whitened::locate, NoGil())
      .def("travel", &travel<LogisticSlopes>, NoGil())
      .def("travel", &travel<TabulatedSlopes>, NoGil());

  module.def("mixing", [](MatrixView draws, int chains, VectorView scores, int threads) {
    return released(threads, [&](const Execution& e) { return mixing(draws, chains, scores, e); });
  });
}

}  // namespace hymik::bindings
