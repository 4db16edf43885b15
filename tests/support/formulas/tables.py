"""A seeded table with a column of every kind, and structures for its columns."""

import numpy as np
import pandas as pd
from scipy import sparse

from support.formulas.problem import FormulaProblem
from support.maps import ARCHIPELAGO, Map

PROVINCES = Map(
    ("north", "isles", "east", "south", "west"),
    (("north", "east"), ("east", "south"), ("south", "west")),
)
BANDS = ["low", "fair", "good", "high", "top"]
NEW_FAMILIES = [
    "zero_inflated_poisson",
    "zero_inflated_negative_binomial",
    "hurdle_poisson",
    "hurdle_negative_binomial",
    "beta_binomial",
    "known_variance",
]
FAMILIES = ["poisson", "negative_binomial", "binomial", "gaussian", *NEW_FAMILIES]


def table(area_map=ARCHIPELAGO, times=6, *, missing=0.08, seed=0):
    """Two sexes in each cell, shuffled, with counts of at least two.

    A share `missing` of the cells has no rows, and of the rest as many rows are dropped, have no
    response, or have no exposure. `dose`, `week` and `band` skip a level.
    """
    rng, areas = np.random.default_rng(seed), len(area_map.areas)
    s, t, sex = np.indices((areas, times, 2)).reshape(3, -1)

    def spread(labels):
        return rng.permutation(np.resize(labels, s.size))

    x, age, expected = rng.normal(size=s.size), spread([0, 1, 2, 3]), rng.uniform(4, 12, s.size)
    effects = rng.normal(size=(areas, 1)) + rng.normal(size=times) + rng.normal(size=(areas, times))
    cases = 2 + rng.poisson(expected * np.exp(0.3 * effects[s, t] + 0.1 * (x + age - sex)))
    data = pd.DataFrame(
        {
            "area": np.array(area_map.areas)[s],
            "time": 2001 + t,
            "sex": np.array(["f", "m"])[sex],
            "cases": cases.astype(float),
            "expected": expected,
            "x": x,
            "w": rng.uniform(0.5, 2, s.size),
            "decade": (t - 2) / 4,
            "tmin": rng.uniform(12, 24, (areas, times)).round(1)[s, t],
            "age": age,
            "cohort": t - age,
            "month": spread(np.arange(1, 8)),
            "group": spread(["b", "c", "a"]),
            "province": np.array(PROVINCES.areas)[s % 5],
            "dose": spread([0.5, 1.0, 1.5, 2.5]),
            "week": pd.Timestamp("2020-02-17") + pd.to_timedelta(spread([0, 7, 21, 28]), "D"),
            "band": pd.Categorical(spread(BANDS[:2] + BANDS[3:]), BANDS, ordered=True),
            "ages": spread(["0-4", "5-14", "15-64", "65+"]),
        }
    )
    dropped, blank, unexposed = rng.random((3, s.size)) < missing
    data["cases"] = data["cases"].mask(blank).mask(unexposed, 0)
    data["expected"] = data["expected"].mask(unexposed, 0)
    dropped |= (rng.random((areas, times)) < missing)[s, t]
    return data[~dropped].sample(frac=1, random_state=seed)


def _laplacian(size, edges):
    matrix = np.zeros((size, size))
    for weight, (a, b) in enumerate(edges, 2):
        difference = np.eye(size)[a] - np.eye(size)[b]
        matrix += weight / 3 * np.outer(difference, difference)
    return matrix


def _structures():
    """Those of order 7 are for `month`, of order 4 for `age`, of order 9 for the archipelago."""
    curvature = np.diff(np.eye(4), 2, axis=0)
    windows = sum(np.eye(5, 7, shift) for shift in range(3))
    # Two singular blocks, interleaved with a definite pair and a definite single area.
    blocks = _laplacian(9, [(0, 3), (3, 5), (5, 8), (1, 6), (2, 7)])
    blocks[[2, 4], [2, 4]] += 1.5
    labels = ["c", "a", "b"]
    return {
        "provinces": PROVINCES,
        "definite": _laplacian(4, [(0, 1), (1, 2), (0, 3)]) + np.diag([0.5, 1, 0.2, 2]),
        "ring": sparse.csr_array(_laplacian(7, [(i, (i + 1) % 7) for i in range(7)])),
        "curvature": 1.7 * curvature.T @ curvature,
        "seasonal": windows.T @ windows,  # its null space does not hold the constant
        "blocks": sparse.csc_matrix(blocks),
        "labelled": pd.DataFrame(_laplacian(3, [(0, 1), (1, 2)]), labels, labels),
    }


STRUCTURES, TABLE = _structures(), table()


def example(*parts, data=TABLE, area_map=ARCHIPELAGO, family="poisson", **options):
    """A problem whose table suits its family. "known_variance" is a Gaussian one."""
    cases, expected = data["cases"], data["expected"]
    columns = {"exposure": "expected"}
    if family in ("binomial", "beta_binomial"):
        data = data.assign(tested=cases.fillna(3) + np.ceil(1.5 * expected))
        columns = {"trials": "tested"}
    elif family in ("gaussian", "known_variance"):
        data = data.assign(cases=cases / (1 + expected) - 1.5, variance=data["w"] / 5)
        family, columns = "gaussian", {"variance": "variance"} if family != "gaussian" else {}
    elif family.startswith(("zero_inflated", "hurdle")):
        data = data.assign(cases=cases * (data.index % 5 > 0))

    used = [
        call.options.get("structure") or call.options.get("graph")
        for part in parts
        for call in getattr(part, "calls", ())
    ]
    columns["structures"] = {name: STRUCTURES[name] for name in used if name}
    return FormulaProblem(parts, data, area_map, family=family, **(columns | options))
