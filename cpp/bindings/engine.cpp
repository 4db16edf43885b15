#include "hymik/engine.hpp"

#include "bindings.hpp"

namespace hymik::bindings {
namespace {

using NoGil = py::call_guard<py::gil_scoped_release>;

// The panels as (width, below, task), and their updates as (source, target, columns, rows), both in
// the order in which they are worked. Panels are numbered in that order.
std::pair<IndexMatrix, IndexMatrix> schedule(const Analysis& analysis) {
  IndexMatrix panels(analysis.panels.size(), 3), updates(analysis.updates.size(), 4);
  Indices rank(analysis.panels.size());
  for (int i = 0, task = 0, row = 0; i < count(analysis.schedule); ++i) {
    const int index = analysis.schedule[i];
    rank[index] = i;
    task += i == analysis.task_starts[task + 1];
    panels.row(i) << analysis.panels[index].width, analysis.panels[index].below, task;
    for (int k = analysis.incoming[index]; k < analysis.incoming[index + 1]; ++k) {
      const Update& update = analysis.updates[analysis.incoming_updates[k]];
      updates.row(row++) << rank[update.source], i, update.end - update.begin,
          analysis.panels[update.source].height() - update.begin;
    }
  }
  return {std::move(panels), std::move(updates)};
}

void bind_design(py::module_& module) {
  using Block = std::tuple<Matrix, IndexArray, IndexMatrix>;
  py::class_<Design, std::shared_ptr<Design>>(module, "Design")
      .def(py::init([](int variables, py::handle z, IndexArray variable_of,
                       const std::vector<Block>& blocks, MatrixView covariates, int observed) {
        std::vector<Projection> projections;
        for (const auto& [basis, first, effects] : blocks) {
          projections.push_back({basis, to_indices(first), effects});
        }
        return std::make_shared<Design>(variables, to_sparse(z), to_indices(variable_of),
                                        std::move(projections), covariates, observed);
      }))
      .def("expand", &Design::expand, NoGil())
      .def("predict", &Design::predict, NoGil())
      .def("adjoint", &Design::adjoint, NoGil());
}

void bind_plan(py::module_& module) {
  py::class_<EnginePlan, std::shared_ptr<EnginePlan>>(module, "EnginePlan")
      .def(py::init([](std::shared_ptr<Design> design, const py::list& penalties,
                       py::handle constraints, IndexArray pins, IndexArray node_of,
                       IndexArray last) {
        require(design != nullptr, "a plan needs a design");
        std::vector<SparseMatrix> matrices;
        matrices.reserve(penalties.size());
        for (py::handle penalty : penalties) matrices.push_back(to_sparse(penalty));
        const SparseMatrix c = to_sparse(constraints);
        const Indices pinned = to_indices(pins);
        const Grouping grouping{to_indices(node_of), to_indices(last)};
        const py::gil_scoped_release release;
        return std::make_shared<EnginePlan>(design, std::move(matrices), c, pinned, grouping);
      }))
      .def("reweighted", &EnginePlan::reweighted, NoGil())
      .def_property_readonly("design",
                             [](const EnginePlan& self) {
                               return std::const_pointer_cast<Design>(self.shared_design());
                             })
      .def("project", &EnginePlan::project, NoGil())
      .def("penalise", &EnginePlan::penalise, NoGil())
      .def(
          "apply",
          [](const EnginePlan& self, VectorView coefficients, VectorView weights, VectorView x) {
            return self.apply(coefficients, weights, x);
          },
          NoGil())
      .def("read",
           [](const EnginePlan& self, MatrixView vectors, MatrixView other, int threads) {
             return released(threads,
                             [&](const Execution& e) { return self.read(vectors, other, e); });
           })
      .def("schedule", [](const EnginePlan& self) { return schedule(self.analysis()); })
      .def("describe", [](const EnginePlan& self) { return describe(self.analysis()); });
}

}  // namespace

void bind_engine(py::module_& module) {
  bind_design(module);
  bind_plan(module);
  py::class_<Engine, std::shared_ptr<Engine>>(module, "Engine")
      .def(py::init<std::shared_ptr<EnginePlan>>(), py::arg("plan").none(false))
      .def("adopt",
           [](Engine& self, std::shared_ptr<EnginePlan> plan) { self.adopt(std::move(plan)); })
      .def("assemble",
           [](Engine& self, VectorView coefficients, VectorView weights, int threads) {
             released(threads,
                      [&](const Execution& e) { self.assemble(coefficients, weights, e); });
           })
      .def("refactor",
           [](Engine& self, VectorView coefficients, VectorView weights, int threads) {
             released(threads,
                      [&](const Execution& e) { self.refactor(coefficients, weights, e); });
           })
      .def("logdet", &Engine::logdet)
      .def("solve",
           [](const Engine& self, MatrixView b, int threads) {
             return released(threads, [&](const Execution& e) { return self.solve(b, e); });
           })
      .def(
          "iterate",
          [](const Engine& self, VectorView coefficients, VectorView weights, VectorView b,
             double relative, double absolute, int most, int threads, const EnginePlan* plan) {
            return released(threads, [&](const Execution& e) {
              Iteration out =
                  plan ? self.iterate(coefficients, weights, b, relative, absolute, most, e, *plan)
                       : self.iterate(coefficients, weights, b, relative, absolute, most, e);
              return std::tuple(std::move(out.solution), out.energy, out.solves, out.converged);
            });
          },
          py::arg("coefficients"), py::arg("weights"), py::arg("b"), py::arg("relative"),
          py::arg("absolute"), py::arg("most"), py::arg("threads"), py::arg("plan") = py::none())
      .def("iterate_many",
           [](const Engine& self, VectorView coefficients, VectorView weights, MatrixView b,
              MatrixView guesses, int exact, double absolute, int most, int threads) {
             return released(threads, [&](const Execution& e) {
               auto [solutions, lengths, ratios, converged] =
                   self.iterate_many(coefficients, weights, b, guesses, exact, absolute, most, e);
               return std::tuple(std::move(solutions), std::move(lengths), std::move(ratios),
                                 converged);
             });
           })
      .def("sample",
           [](const Engine& self, MatrixView noise, int threads) {
             return released(threads, [&](const Execution& e) { return self.sample(noise, e); });
           })
      .def("noise_size", &Engine::noise_size)
      .def("invert_in_place",
           [](Engine& self, int threads) {
             released(threads, [&](const Execution& e) { self.invert_in_place(e); });
           })
      .def("moments", [](Engine& self, int threads) {
        return released(threads, [&](const Execution& e) {
          auto [variances, traces] = self.moments(e);
          return std::tuple(std::move(variances.rows), std::move(variances.effects),
                            std::move(traces));
        });
      });
}

}  // namespace hymik::bindings
