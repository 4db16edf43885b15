"""Tables that are probably not what the model assumes draw a notice, and sound ones none."""

import numpy as np
import pandas as pd
import pytest

import hymik
from support.ring import AREAS, EDGES, HELD, NAMES, RING, model, said, table

DATA = table(20)
SEXES = table(40, sex=["f", "m"])


def _with_total(miss, label="Total", where=slice(None)):
    totals = SEXES.groupby(["area", "year"], as_index=False)[["cases", "expected"]].sum()
    totals.loc[totals.index[where], "cases"] += miss
    return pd.concat([SEXES, totals.assign(sex=label)], ignore_index=True)


def _running(data, by="area"):
    return data.assign(cases=data.groupby(by)["cases"].cumsum())


def _one_row_each(data):
    return data.loc[data.index.repeat(data["cases"])].assign(cases=1)


MONTHS = table(30, 48).eval("season = (year - 2010) // 12")
UNSOUND = {
    "twice": (pd.concat([DATA, DATA]), "pasted twice"),
    "rare twice": (pd.concat([table(0.4)] * 2), "pasted twice"),
    "strata thrice": (pd.concat([SEXES] * 3), "pasted twice"),
    "a year twice": (pd.concat([SEXES, SEXES.query("year == 2012")]), "pasted twice"),
    "a row twice": (pd.concat([DATA, DATA[7:8]]), "exactly in row 7,"),
    "a loose total": (_with_total(7), "'Total' beside other categories"),
    "cumulative": (_running(DATA), "cumulative"),
    "cumulative, rare": (_running(table(0.5)), "cumulative"),
    "cumulative, short": (_running(table(300, 4)), "cumulative"),
    "year to date": (_running(MONTHS, ["area", "season"]), "cumulative"),
    "case list": (_one_row_each(table(3)), "--case-list"),
    "no zeros in strata": (table(0.7, sex=["f", "m"]).query("cases > 0"), "absent='zero'"),
    "blank zeros": (table(1).replace({"cases": {0: np.nan}}), "{'': (0, 0)}"),
    "1 to 9 left out": (table(9, 20).query("cases > 9"), "none from 0 to 9"),
}


@pytest.mark.parametrize("name", UNSOUND)
def test_an_unsound_table_is_noticed(name):
    data, words = UNSOUND[name]
    (text,) = said(model, data)
    assert words in text


@pytest.mark.parametrize("where", [slice(1), slice(None, None, 3), slice(None)])
def test_a_total_that_misses_by_one_is_refused_under_any_name(where):
    with pytest.raises(hymik.InputError, match="total of other rows, or nearly"):
        model(_with_total(1, "3", where))


@pytest.mark.parametrize("mean", [0.2, 1, 4, 12, 300])
def test_sound_tables_draw_no_notice(mean):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        data, ages = table(mean, seed=seed), table(mean, seed=seed, age=[1, 2, 3])
        halves = ages["expected"] * ages["age"]  # the oldest hold half of the cases
        growing = data["expected"] * 1.15 ** (data["year"] - 2010)
        for sound in (
            data,
            data.sample(frac=0.9, random_state=seed),
            data.assign(cases=data["cases"].mask(rng.random(len(data)) < 0.1)),
            data.assign(cases=rng.poisson(growing)).query("year < 2016"),
            table(mean, seed=seed, sex=["f", "m"]),
            ages.assign(cases=rng.poisson(halves), expected=halves),
        ):
            assert not said(model, sound, interaction=None)


@pytest.mark.parametrize(
    "name", ["covid_norway", "germany", "dengue_ms", "glasgow", "ohio", "pennsylvania", "colombia"]
)
def test_the_public_tables_draw_no_notice(shared, name):
    folder = shared / "data" / name
    data = pd.read_csv(next(folder.glob("counts.csv*")), dtype={"area": str})
    options = {"time": "time"} if "time" in data else {}
    options["exposure"] = next((n for n in ("population", "expected") if n in data), None)
    graph = hymik.Graph.read(folder / "neighbours.csv")
    assert not said(hymik.Model.from_formula, "cases ~ icar(area)", data, graph, **options)


def test_nothing_but_zeros_is_refused_unless_a_prior_gives_the_level():
    zeros = DATA.assign(cases=0)
    for route in ("fit", "mcmc"):
        with pytest.raises(hymik.InputError, match="Every response is zero"):
            getattr(model(zeros), route)()
    assert model(zeros).simulate(seed=1).data["cases"].any()
    firm = HELD | {"intercept": hymik.priors.Normal(0, 1)}
    assert model(zeros, priors=firm).fit().fixed["sd"].iloc[0] < 1
    every = {**NAMES, "exposure": None, "trials": "n", "family": "binomial"}
    with pytest.raises(hymik.InputError, match="same limit"):
        hymik.Model(DATA.assign(n=DATA["cases"]), RING, **every).fit()


@pytest.mark.parametrize("typo", ["a0 5", "A05", "a50", "ao5"])
def test_a_typo_among_the_neighbours_is_named(typo):
    graph = hymik.Graph.from_edges([*EDGES[:4], (AREAS[4], typo), *EDGES[5:]])
    (text,) = said(model, DATA, graph)
    assert f"{typo!r} has no rows and one neighbour" in text


def test_the_last_of_some_numbered_areas_is_no_typo():
    assert not said(model, DATA.query("area != 'a11'"), hymik.Graph.from_edges(EDGES[:-1]))


def test_an_area_without_data_is_hatched_on_every_map():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    graph = RING.with_centroids({area: (np.cos(i), np.sin(i)) for i, area in enumerate(AREAS)})
    plot = model(DATA.query("area != 'a03'"), graph, priors=HELD).fit().plot
    for drawn in (plot.risk(2012), plot.exceedance(time=2012), plot.spatial()):
        (hatched,) = (each for each in np.ravel(drawn)[0].collections if each.get_hatch())
        (path,) = hatched.get_paths()
        assert path.contains_point((np.cos(3), np.sin(3)))
    pyplot.close("all")


def test_the_summary_says_what_was_read():
    data = SEXES.query("area != 'a03'")[1:].assign(cases=lambda d: d["cases"].mask(d.index < 4, 0))
    lines = [" ".join(line.split()) for line in str(model(data)).splitlines()]
    read = ["Rows 219", "Cells 120, 10 empty; 1 to 2 rows for each", "Zeros 3", "No data in 'a03'"]
    assert lines[2:6] == read
