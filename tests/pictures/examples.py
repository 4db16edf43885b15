"""Small fits on a small map, for the tests of the plots and of the report."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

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
