"""Which solver is taken, and what is refused."""

import pytest

import hymik
from hymik._base import memory
from hymik._methods import Request, solvers
from support.formulas.fitting import build_model, graph_of
from support.formulas.tables import example
from support.formulas.terms import icar, iid, rw1, rw2
from support.maps import lattice


def wide_and_long(formula="cases ~ rw1(time) + icar(area) + rw1(time):icar(area)"):
    graph = graph_of(lattice(20, 20))
    data = hymik.simulate(graph, 200, interaction=None, exposure=5, seed=0).data
    return hymik.Model.from_formula(formula, data, graph, area="area", time="time")


def chosen(model, solver="auto", plain=False):
    return solvers.set_up(model._study.problem, solver, "hymik", Request(), 1, plain).solver


def test_a_small_model_is_solved_directly():
    fit = build_model(example(rw1("time") * icar("area"))).fit()
    assert (fit.diagnostics["solver"], fit.diagnostics["errors"]) == ("direct", {})


def test_a_wide_and_long_one_takes_the_multigrid():
    assert chosen(wide_and_long()) == "multigrid"


def test_the_ccd_takes_the_multigrid_only_for_lack_of_memory(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 0.8e9)
    assert chosen(wide_and_long(), plain=True) == "multigrid"


def test_what_neither_solver_can_hold_is_refused_with_the_figure(monkeypatch):
    model, cyclic = wide_and_long(), wide_and_long("cases ~ rw1(time, cyclic=True):icar(area)")
    monkeypatch.setattr(memory, "available_memory", lambda: 0.11e9)
    with pytest.raises(hymik.InputError, match=r"even on the multigrid, would need about 0\.\d GB"):
        model.fit()
    with pytest.raises(
        hymik.InputError, match=r"about \d\.\d GB.*multigrid cannot take it: its larg"
    ):
        cyclic.fit()


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (example(rw1("time"), icar("area")), "no product"),
        (example(rw1("time") * rw2("age")), r"rw1\(time\):rw2\(age\)"),
        (example(rw1("time") * icar("area"), jitter=0.01), "jitter"),
        (example(rw1("time") * icar("area"), iid("area", shared="sex")), "shared=sex.*loadings"),
    ],
)
def test_the_multigrid_names_what_it_cannot_take(problem, words):
    with pytest.raises(hymik.InputError, match=f"{words}.*Use 'direct'"):
        build_model(problem).fit(solver="multigrid")


def test_wrong_options_are_named():
    model = build_model(example(rw1("time") * icar("area")))
    with pytest.raises(hymik.InputError, match="'multigrid'"):
        model.fit(solver="multi")
    with pytest.raises(hymik.InputError, match="belongs to solver='direct'"):
        model.fit(solver="multigrid", method="kriging")
    with pytest.raises(hymik.InputError, match="executor takes"):
        model.fit(executor=4)
