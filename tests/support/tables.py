"""Seeded tables of counts."""

import numpy as np
import pandas as pd

from support.problem import Problem

FIRST_TIME = 2001


def simulate(area_map, times=5, *, replicates=1, level=8.0, spread=0.3, size=None, seed=0):
    """Counts near `level`, with an exposure, covariates `x` and `z`, and a category `group`.

    `spread` is the sd of each of the three effects, and `size` makes the counts overdispersed.
    """
    rng = np.random.default_rng(seed)
    areas = len(area_map.areas)
    s, t, _ = np.indices((areas, times, replicates)).reshape(3, -1)
    effects = rng.normal(size=(areas, 1)) + rng.normal(size=times) + rng.normal(size=(areas, times))
    x, z = rng.normal(size=(2, s.size))
    expected = level * rng.uniform(0.5, 1.5, s.size)
    mean = expected * np.exp(spread * effects[s, t] + 0.1 * x)
    if size is not None:
        mean *= rng.gamma(size, 1 / size, s.size)
    return pd.DataFrame(
        {
            "area": np.array(area_map.areas)[s],
            "time": FIRST_TIME + t,
            "cases": rng.poisson(mean),
            "expected": expected,
            "x": x,
            "z": 3 + 2 * z,
            "group": rng.permutation(np.resize(["a", "b", "c"], s.size)),
        }
    )


def example(area_map, data=None, **options):
    """A problem with an exposure, by default on five simulated times."""
    data = simulate(area_map) if data is None else data
    return Problem(data, area_map, {"exposure": "expected"} | options)
