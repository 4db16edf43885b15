"""A tiny map and table that do not depend on `hymik.simulate` or on NumPy's random streams."""

import json
import math
import random
import warnings
from contextlib import contextmanager
from statistics import NormalDist

import pandas as pd

import hymik
from hymik.priors import Fixed

# Two rows of three unit squares, and an island.
CORNERS = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (0, 1), "e": (1, 1), "f": (2, 1)}
CORNERS["ø"] = (4, 0)
AREAS = list(CORNERS)
EDGES = [("a", "b"), ("b", "c"), ("d", "e"), ("e", "f"), ("a", "d"), ("b", "e"), ("c", "f")]
SIDES = {area: "west" if area in "abde" else "east" for area in AREAS}
YEARS = range(2001, 2009)
RESPONSES = {
    "poisson": {"response": "cases", "exposure": "expected"},
    "negative_binomial": {"response": "cases", "exposure": "expected"},
    "binomial": {"response": "cases", "trials": "people"},
    "gaussian": {"response": "level"},
}


def graph():
    return hymik.Graph.from_edges(EDGES, areas=AREAS)


def counts():
    """One cell has no row, and one row has no response. The index does not start at zero."""
    generator = random.Random(1)

    def normal():
        return NormalDist().inv_cdf(generator.random())

    rows = []
    for s, area in enumerate(AREAS):
        for t, year in enumerate(YEARS):
            x, expected = round(normal(), 2), 60.0 + 10 * s
            eta = 0.4 * math.cos(s) + 0.3 * math.sin(t) + 0.1 * x + 0.15 * normal()
            mean = expected * math.exp(eta)
            row = {"area": area, "year": year, "month": pd.Timestamp(2020, t + 1, 1)}
            row |= {"cases": float(round(mean + math.sqrt(mean) * normal())), "expected": expected}
            row |= {"people": 400 + 20 * s, "level": round(eta + 0.1 * normal(), 3)}
            rows.append(row | {"x": x, "kind": "uv"[generator.random() < 0.5], "side": SIDES[area]})
    data = pd.DataFrame(rows, index=range(100, 100 + len(rows))).drop(index=111)
    data.loc[120, ["cases", "level"]] = math.nan
    return data


def later(time="year"):
    """New rows: at a fitted time, and one and two steps after the last."""
    months = pd.to_datetime(["2020-03-01", "2020-09-01", "2020-10-01"])
    rows = {"area": ["a", "e", "ø"], time: [2003, 2009, 2010] if time == "year" else months}
    rows |= {"expected": 80.0, "people": 500, "x": [0.5, -1.0, 0.0], "kind": ["u", "v", "u"]}
    return pd.DataFrame(rows, index=[7, 8, 9])


def model(held=(), *, areas=None, time="year", **options):
    """A model of `counts`, with the hyperparameters in `held` fixed."""
    values = {"phi": 0.6, "lambda": 0.7, "rho": 0.4, "size": 30.0}
    priors = {name: Fixed(values.get(name, 12.0 + 5 * k)) for k, name in enumerate(held)}
    priors |= options.pop("priors", {})
    columns = RESPONSES[options.get("family", "poisson")] | {"area": "area", "time": time}
    # A model keeps its table, and pandas 2 cannot unpickle the dates of pandas 3.
    data = counts().drop(columns="month" if time == "year" else "year")
    return hymik.Model(data, areas or graph(), **columns, **options, priors=priors)


def squares(shrink=0.0):
    """The map as GeoJSON. `shrink` leaves gaps between the squares."""
    features, side = [], 1 - shrink
    for area, (x, y) in CORNERS.items():
        ring = [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        features.append(
            {"type": "Feature", "properties": {"code": area, "other": 1}, "geometry": shape}
        )
    return {"type": "FeatureCollection", "features": features}


def write_squares(path):
    path.write_text(json.dumps(squares()), encoding="utf-8")
    return path


def write_layers(path):
    """A GeoPackage with the layers ``whole`` and ``gaps``."""
    import geopandas

    for layer, shrink in {"whole": 0.0, "gaps": 0.01}.items():
        frame = geopandas.GeoDataFrame.from_features(squares(shrink), crs="EPSG:3857")
        frame.to_file(path, layer=layer)
    return path


def write_edges(path, encoding="utf-8"):
    lines = ["area,neighbour", *map(",".join, EDGES), "ø,"]
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path


def write_centroids(path, encoding="utf-8"):
    lines = ["x,y,code", *(f"{x},{y},{area}" for area, (x, y) in CORNERS.items())]
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path


@contextmanager
def ignoring(category):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield
