#include "bindings.hpp"
#include "hymik/mixing.hpp"
#include "hymik/whitened.hpp"

namespace hymik::bindings {

void bind_sampling(py::module_& module) {
  using NoGil = py::call_guard<py::gil_scoped_release>;
  using Plan = std::shared_ptr<EnginePlan>;

  py::class_<LogisticSlopes>(module, "LogisticSlopes")
      .def(py::init([](IndexArray predictor_of, MatrixView curves) {
        return LogisticSlopes(to_indices(predictor_of), curves);
      }))
      .def("__call__", &LogisticSlopes::operator());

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
      .def("travel", [](const Whitened& self, Vector z, Vector momentum, int steps, double step,
                        const py::object& given) {
        Slopes slopes = [&given](const Vector& eta) {
          const py::gil_scoped_acquire acquire;
          return given(py::cast(Vector(eta))).cast<Vector>();
        };
        if (py::isinstance<LogisticSlopes>(given)) {
          slopes = std::cref(given.cast<const LogisticSlopes&>());
        }
        const py::gil_scoped_release release;
        Travelled end = self.travel(std::move(z), std::move(momentum), steps, step, slopes);
        return std::tuple(std::move(end.z), std::move(end.momentum), end.before, end.after);
      });

  module.def("mixing", [](MatrixView draws, int chains, VectorView scores, int threads) {
    return released(threads, [&](const Execution& e) { return mixing(draws, chains, scores, e); });
  });
}

}  // namespace hymik::bindings
