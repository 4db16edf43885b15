"""Small fits on a small map, for the tests of the plots and of the report."""

import base64
import json
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd

import hymik
from hymik._graph.geometry import Geometry

AREAS = [
    "<script>document.title='run'</script>",
    "</script><img src=x onerror=alert(1)>",
    "=1+1",
    "\"Tromsø\" & 'Å' <!--",
    r"$\broken{$ ${title}",
    "_hidden",
]
COVARIATE = "<b>$x^$"
REGIONS = dict(zip(AREAS, ["$a^$", "$a^$", "_<b>", "_<b>", "c", "c"], strict=True))
TIMES = list(range(2001, 2007))
# Area 0 is the square from (0, 0) to (3, 3) with a hole, in which area 1 lies. Area 2 has two
# parts, and the hole of area 3 is a lake.
INSIDE = [(0.5, 0.5), (1.5, 1.5), (4.5, 0.5), (6.5, 0.5), (1.5, 4.5), (4.5, 4.5)]
LAKE, SECOND_PART = (7.5, 1.5), (7.5, 4.5)
_RINGS = [
    (0, 0, 0, 3),
    (0, 1, 1, -1),
    (1, 1, 1, 1),
    (2, 3, 0, 3),
    (2, 7, 4, 1),
    (3, 6, 0, 3),
    (3, 7, 1, -1),
    (4, 0, 3, 3),
    (5, 3, 3, 3),
]


def graph(shapes="polygons"):
    pairs = [(0, 1), (0, 2), (2, 3), (0, 4), (4, 5), (2, 5)]
    plain = hymik.Graph.from_edges([(AREAS[i], AREAS[j]) for i, j in pairs], areas=AREAS)
    if shapes is None:
        return plain
    if shapes != "polygons":
        points = np.array(INSIDE) + np.array([0, 57.5]) * (shapes == "degrees")
        points = dict(zip(AREAS, map(tuple, points), strict=True))
        return plain.with_centroids(points, geographic=shapes == "degrees")
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], dtype=float)
    rings = [(square * abs(side) + [x, y])[:: np.sign(side)] for _, x, y, side in _RINGS]
    areas, *_, sides = np.array(_RINGS).T
    offsets = 5 * np.arange(len(rings) + 1)
    found = Geometry(np.vstack(rings), offsets, areas, sides < 0, np.array(INSIDE), False)
    return plain._changed(["A notice about <i>the map</i>."], found)


def model(shapes="polygons", family="poisson", intercept=0.0, times=tuple(TIMES), **options):
    """The third area has no row at the second time, and so no risk there."""
    base = {"gaussian": {}, "binomial": {"trials": 200}}.get(family)
    base = {"exposure": 60 * np.exp(-intercept)} if base is None else base
    areas = graph(shapes)
    truth = {"fixed": {"intercept": intercept, COVARIATE: 0.1}, "covariates": [COVARIATE]}
    data, _ = hymik.simulate(areas, times, family=family, seed=1, **truth, **base)
    data = data[(data["area"] != AREAS[2]) | (data["time"] != times[1])]
    columns = {"response": "cases", "area": "area", "time": "time"} | {name: name for name in base}
    return hymik.Model(data, areas, covariates=[COVARIATE], family=family, **columns, **options)


@cache
def fit(*arguments, **options):
    return model(*arguments, **options).fit(threads=1, integration="mode")


@cache
def partitioned():
    groups = dict(zip(AREAS, ["<a>", "<a>", "$b^$", "$b^$", "<a>", "$b^$"], strict=True))
    with ThreadPoolExecutor(1) as executor:
        return model().fit_partitioned(groups, executor=executor, integration="mode", threads=1)


@cache
def sampled():
    """Far too short to converge."""
    return model(interaction=None).mcmc(draws=40, tune=40, chains=2, seed=1, threads=1)


@cache
def table():
    """Two sexes in each area and year, with a covariate, an age and a site."""
    rng = np.random.default_rng(2)
    levels = {"area": AREAS, "year": range(2001, 2013), "sex": ["f", "<m>"]}
    data = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    data["x"] = np.repeat(rng.normal(size=len(data) // 2), 2)
    data["age"], data["site"] = rng.integers(1, 5, len(data)), rng.choice([*"pqr"], len(data))
    data["people"] = rng.integers(1000, 9000, len(data))
    level = np.repeat([-1.2, -0.5, 0, 0.3, 0.6, 0.1], 24) + 0.2 * data["x"] + 0.1 * data["age"]
    data["cases"] = rng.poisson(data["people"] * np.exp(level - 7))
    return data.assign(town=np.repeat(["Ås", "Bø", "Bø", "<i>Mo", None, "Vik"], 24))


@cache
def written(terms, area="area", time="year", family="poisson", shapes="polygons"):
    """The fit of a formula."""
    base = {"trials" if "binomial" in family and "negative" not in family else "exposure": "people"}
    options = {"area": area, "time": time, "family": family} | (
        {} if family == "gaussian" else base
    )
    data = table().assign(cases=np.log1p(table()["cases"])) if family == "gaussian" else table()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The lags reach back")
        found = hymik.Model.from_formula(
            f"cases ~ {terms}", data, area and graph(shapes), **options
        )
    return found.fit(threads=1, integration="mode")


# Every kind of picture and of page: the arguments of `written`.
FORMULAS = [
    ("x + rw1(age) + bym2(area)", "area", None),
    ("rw2(x, bins=6) + iid(site) + ar1(year)", None, "year", "negative_binomial"),
    ("x + iid(site)", None, None),
    ("x", None, None, "gaussian"),
    ("lag(x, lags=3, knots=[0], lag_knots=[1]) + icar(area, by=sex)",),
    ("lag(x, lags=2) + x:icar(area) + rw1(year, by=sex)", "area", "year", "binomial"),
    ("sex + icar(area, shared=sex) + rw1(year, by=area)", "area", "year", "zero_inflated_poisson"),
    ("rw1(year):icar(area):iid(sex) + iid(site):rw1(age)", "area", "year", "poisson", None),
    ("ar2(year):leroux(area) + iid(site, by=sex)", "area", "year", "gaussian", "points"),
]


def drawn(ax):
    """Rendering fails on a label that is taken for a formula."""
    np.ravel(ax)[0].figure.canvas.draw()
    return ax


def page(fit, folder, **options):
    """The report's text, and the data in it."""
    fit.report(folder / "report.html", **options)
    text = (folder / "report.html").read_text(encoding="utf-8")
    return text, json.loads(re.search(r'application/json">(.*?)</script>', text)[1])


def numbers(packed):
    """Reads an array of the page, one byte at a time."""
    values, rank, step, weight, first = [], 0, 0, 1, 10 ** (packed["digits"] - 1)
    for byte in base64.b64decode(packed["steps"]):
        step, weight = step + (byte & 127) * weight, weight * 128
        if byte < 128:
            rank, step, weight = rank + (-(step + 1) // 2 if step % 2 else step // 2), 0, 1
            power, rest = divmod(abs(rank) - 2, 9 * first)
            size = float(f"{first + rest}e{power + packed['least'] - packed['digits'] + 1}")
            values.append({0: 0, 1: np.nan}.get(rank, np.sign(rank) * size))
    return np.array(values)
