import numpy as np
import pandas as pd
import pytest

import hymik
from hymik._model.drawing import draw
from support.choices import COVERING, label, problem_for
from support.fitting import build_model
from support.formulas.effects import Effects
from support.formulas.fitting import build_model as formula_model
from support.formulas.tables import example
from support.formulas.terms import ar1, ar2, bym, bym2, generic, icar, iid, leroux, rw1, rw2
from support.maps import ARCHIPELAGO, lattice
from support.problem import HELD_VALUES
from support.terms import random_terms
from support.tolerance import assert_close

COLUMNS = {"response": "cases", "area": "area", "time": "time"}
TABLES = ["hyperparameters", "fixed", "temporal", "spatial", "season", "interaction"]
GRAPH = hymik.Graph.from_edges(ARCHIPELAGO.edges, areas=ARCHIPELAGO.areas)


class Impulses:
    """Stands in for a generator, and gives each unit vector in turn as its normal noise."""

    turn, size = 0, 1

    def standard_normal(self, shape):
        self.size = np.prod(shape)
        return (np.arange(self.size) == self.turn).reshape(shape).astype(float)


def exact_covariance(term, theta):
    """A draw is linear in its noise, so the impulses' draws are a root of its covariance."""
    noise, root = Impulses(), []
    while noise.turn < noise.size:
        root.append(draw(term, theta, noise))
        noise.turn += 1
    return np.transpose(root) @ root


def prior_covariance(problem, name):
    term = random_terms(problem)[name]
    basis, prior = term.coordinates(name, problem["jitter"])
    rotation, precisions = prior(HELD_VALUES)
    proper = slice(len(precisions) - getattr(term, "flat", 0))
    root = (basis @ rotation.T)[:, proper] / np.sqrt(precisions[proper])
    return root @ root.T


RW2 = [
    {"temporal": "rw2", "interaction": kind, "constraints": constraints, "jitter": jitter}
    for kind, constraints, jitter in [("IV", "sc", 0), ("IV", "gc", 0.1), ("II", "gc", 0.1)]
]
JITTERED = [{"interaction": kind, "jitter": 0.1, "spatial": "bym"} for kind in ("I", "III")]


@pytest.mark.parametrize("options", COVERING + RW2 + JITTERED, ids=label)
def test_draws_have_the_covariance_of_the_constrained_prior(options):
    problem = problem_for(options, times=4)
    for term in build_model(problem)._study.problem.terms:
        theta = np.array([h.internal(HELD_VALUES[h.name]) for h in term.hyperparameters])
        expected = prior_covariance(problem, term.name)
        assert_close(exact_covariance(term, theta), expected, atol=1e-10, what=term.name)


@pytest.mark.parametrize(
    "term",
    [
        ar2("time", centre=True),
        ar1("age") * leroux("area", centre=True),
        bym2("area") * rw2("age"),
        bym("area", by="sex"),
        ar2("age", by="sex", centre=True),
        rw2("month", cyclic=True) * iid("sex"),
        rw1("age") * icar("area") * ar1("week"),
        generic("month", structure="seasonal"),
        generic("age", structure="curvature") * rw2("time"),
    ],
    ids=str,
)
def test_any_term_is_drawn_with_its_dense_covariance(term):
    problem = example(term)
    labels = formula_model(problem)._study.labels
    theta = np.array([h.internal(problem.values[h.name]) for h in labels.hyperparameters])
    covariance, root = exact_covariance(labels.terms[term.name], theta), Effects(term, problem).root
    order = labels.arrange(term.name, np.arange(len(covariance)))[0]
    assert_close(covariance[np.ix_(order, order)], root @ root.T, atol=1e-10)


def test_sample_covariance_of_the_labelled_effects_is_the_priors():
    options = {"spatial": "leroux", "temporal": "ar1", "season": 3}
    problem, count, rng = problem_for(options, times=4), 150, np.random.default_rng(0)
    values = {name: HELD_VALUES[name] for name in problem.hyperparameters}
    draws = [
        hymik.simulate(GRAPH, 4, hyperparameters=values, seed=rng, **options) for _ in range(count)
    ]
    cells = pd.MultiIndex.from_product([range(1, 5), GRAPH.areas]).swaplevel()
    for name in TABLES[2:]:
        effects = pd.concat([getattr(each, name) for each in draws], axis=1)
        effects = (effects.reindex(cells) if name == "interaction" else effects).to_numpy()
        expected = prior_covariance(problem, name)
        error = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / count)
        assert np.abs((effects @ effects.T / count - expected) / error).max() < 4.5, name


@pytest.mark.parametrize("options", COVERING[2::3], ids=label)
def test_model_takes_the_table_and_labels_its_fit_like_the_truth(options):
    base = {"binomial": ["trials"], "gaussian": []}.get(options["family"], ["exposure"])
    months = pd.period_range("2020-01", periods=6, freq="M")
    data, truth = hymik.simulate(
        GRAPH, months, covariates=["x"], replicates=2, seed=1, **dict.fromkeys(base, 30), **options
    )
    assert list(data) == ["area", "time", "cases", *base, "x"]
    priors = {name: hymik.priors.Fixed(value) for name, value in truth.hyperparameters.items()}
    columns = COLUMNS | {name: name for name in base}
    fit = hymik.Model(data, GRAPH, **columns, covariates=["x"], priors=priors, **options).fit()
    for name in (*TABLES, "predictor", "risk", "fitted"):
        table, true = getattr(fit, name), getattr(truth, name)
        assert (table is None) == (true is None)
        if table is not None:
            pd.testing.assert_index_equal(true.index, table.index)
    assert truth.fitted.between(fit.fitted["q025"], fit.fitted["q975"]).mean() > 0.8


def test_predictor_is_the_sum_of_its_parts():
    fixed = {"intercept": -1, "x": 0.3, "trend": 0.05}
    data, truth = hymik.simulate(
        GRAPH, 7, fixed=fixed, covariates="x", trend=True, season=3, exposure=20, seed=2
    )
    area, time = data["area"], data["time"]
    cells = pd.MultiIndex.from_arrays([area, time])
    effects = [truth.temporal[time], truth.spatial[area], truth.season[(time - 1) % 3 + 1]]
    total = -1 + 0.3 * data["x"] + 0.05 * (time - 4) + np.sum(effects, axis=0)
    assert_close(truth.predictor, total + truth.interaction[cells].to_numpy())
    assert_close(truth.risk[cells], np.exp(truth.predictor))
    assert_close(truth.fitted, 20 * np.exp(truth.predictor))


def test_intervals_for_the_risks_cover_the_truth():
    area_map, covered = lattice(5, 5), []
    graph = hymik.Graph.from_edges(area_map.edges)
    for seed in range(12):
        data, truth = hymik.simulate(graph, 8, exposure=25, seed=seed)
        risk = hymik.Model(data, graph, **COLUMNS, exposure="exposure").fit(threads=1).risk
        covered.append(truth.risk.between(risk["q025"], risk["q975"]))
    assert 0.93 < np.mean(covered) < 0.97


def test_a_seed_fixes_the_draw():
    first, again, other = (hymik.simulate(GRAPH, 4, exposure=9, seed=s).data for s in (5, 5, 6))
    assert first.equals(again)
    assert not first.equals(other)


def test_values_match_by_label_and_arrays_by_position():
    cells = 1.0 + np.arange(27).reshape(9, 3)
    frame = pd.DataFrame(cells, GRAPH.areas, [1, 2, 3]).iloc[::-1, ::-1]
    by_area = np.repeat(cells[:, 0], 6)
    for given, expected in [
        *((form, np.repeat(cells, 2)) for form in (cells, frame, frame.unstack().swaplevel())),
        *((form, by_area) for form in (cells[:, 0], frame[1], frame[1].to_dict(), by_area)),
    ]:
        assert_close(
            hymik.simulate(GRAPH, 3, exposure=given, replicates=2).data["exposure"], expected
        )


def test_categories_and_steps_without_rows():
    sex = np.array(["f", "m"]).reshape(1, 1, 2)
    data, truth = hymik.simulate(
        GRAPH, [2001, 2002, 2004], replicates=2, covariates={"sex": sex}, fixed={"sex[T.m]": 0.4}
    )
    assert set(data["time"]) == {2001, 2002, 2004}
    assert list(truth.temporal.index) == [2001, 2002, 2003, 2004]
    assert_close(np.diff(truth.predictor)[::2], 0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": 0}, "at least 1"),
        ({"times": [1, 1, 2]}, "each given once"),
        ({"hyperparameters": {"phi": 0.5}}, "not in this model"),
        ({"hyperparameters": {"tau_spatial": 0}}, "positive"),
        ({"fixed": [1]}, "must be a dict"),
        ({"fixed": {"intercept": 100}}, "too large"),
        ({"exposure": [1, 2]}, "does not fit 9 areas"),
        ({"exposure": {"oak": 1}}, "no value for the area"),
        ({"exposure": -1}, "negative"),
        ({"family": "binomial", "trials": 2.5}, "fractional"),
        ({"family": "gaussian", "exposure": 2}, "takes no exposure"),
        ({"covariates": ["cases"]}, "cannot be named"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(hymik.InputError, match=message):
        hymik.simulate(GRAPH, **{"times": 4} | options)
