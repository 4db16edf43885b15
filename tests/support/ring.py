"""Twelve areas in a ring, tables on them, and the notices that those draw."""

import warnings

import numpy as np
import pandas as pd

import hymik

AREAS = [f"a{i:02}" for i in range(12)]
EDGES = list(zip(AREAS, AREAS[1:] + AREAS[:1], strict=True))
RING = hymik.Graph.from_edges(EDGES)
NAMES = {"response": "cases", "area": "area", "time": "year", "exposure": "expected"}
HELD = {f"tau_{name}": hymik.priors.Fixed(20) for name in ("temporal", "spatial", "interaction")}


def table(mean, times=10, seed=0, areas=AREAS, **strata):
    """Poisson counts at a relative risk of one. Each area has its own expected count."""
    axes = {"area": areas, "year": range(2010, 2010 + times), **strata}
    data = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    data["expected"] = mean * (0.9 + 0.2 * pd.factorize(data["area"])[0] / len(areas))
    return data.assign(cases=np.random.default_rng(seed).poisson(data["expected"]))


def marked(data, below=5):
    return data.assign(cases=data["cases"].astype(str).mask(data["cases"] < below, f"<{below}"))


def model(data, graph=RING, **options):
    return hymik.Model(data, graph, **NAMES | options)


def said(action, *arguments, **options):
    """Every warning that it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action(*arguments, **options)
    return [str(each.message) for each in caught]
