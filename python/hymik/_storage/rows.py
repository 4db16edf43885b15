"""The checked rows of a model, so that loading has no table to interpret and no code to run."""

from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.options import flag
from hymik._base.typing import Integers
from hymik._model.formula import Lag
from hymik._model.observations import Observations
from hymik._model.places import Places, Reading, readings
from hymik._model.specification import Specification
from hymik._storage import optional, scalars, sequences
from hymik._storage.archive import Reader, Saved, Writer, require, texts
from hymik._tables.covariates import MOST_COLUMNS
from hymik._tables.lags import CrossBasis

# The optional fields of `Observations`: arrays with an entry for each row, of these NumPy kinds.
OPTIONAL = {"variance": "f", "complete": "b", "lowest": "f", "highest": "f", "added": "b"}


def write_rows(out: Writer, rows: Observations, chosen: Specification) -> Saved:
    places = rows.places
    levels = {
        key: {"labels": sequences.write(out, rows.labels[key]), "positions": out.positions(codes)}
        for key, codes in places.levels.items()
    }
    return {
        "index": sequences.write(out, rows.index),
        "areas": None if rows.areas is None else rows.areas.tolist(),
        "times": None if rows.times is None else sequences.write(out, rows.times),
        "area": out.positions(places.area),
        "time": out.positions(places.time),
        "response": out.array(rows.response),
        "exposure": out.array(rows.exposure),
        "offset": out.array(places.offsets),
        "design": out.array(places.covariates),
        "slopes": list(rows.covariate_names),
        "spans_trend": bool(rows.spans_trend),
        "levels": {
            term.name: [levels.get(key) for key in readings(term, chosen.columns)]
            for term in chosen.formula.terms
            if levels
        },
        "numbers": [
            {"column": scalars.encode(name), "values": out.array(values)}
            for name, values in places.numbers.items()
        ],
        "lags": [
            {"values": each.values.tolist(), "lags": each.lags.tolist()} for each in rows.lags
        ],
        "notices": list(rows.notices),
        "optional": {
            name: out.array(each) for name, each in optional.given(rows, OPTIONAL).items()
        },
    }


def read_rows(source: Reader, saved: Saved, chosen: Specification, index: pd.Index) -> Observations:
    count, names, formula = len(index), texts(saved["slopes"]), chosen.formula

    def given(key: str, wanted: object) -> bool:
        require((saved[key] is not None) == bool(wanted), f"its {key} does not suit its model")
        return bool(wanted)

    areas = times = offsets = None
    if given("areas", chosen.columns["area"] is not None):
        areas = pd.Index(texts(saved["areas"]), name="area")
        require(chosen.graph is None or chosen.graph.areas == saved["areas"], "its areas differ")
    if given("times", chosen.columns["time"] is not None):
        times = sequences.read(source, saved["times"])
    width, steps = (1 if labels is None else len(labels) for labels in (areas, times))
    require(steps <= limits.TIMES and width * steps <= limits.CELLS, "its grid is above the limit")
    require(len(names) <= MOST_COLUMNS + 1, "it has more covariates than the limit")
    area = source.positions(saved["area"], width, count)
    time = source.positions(saved["time"], steps, count)
    if given("offset", formula.offsets):
        offsets = source.floats(saved["offset"], count)
    further: dict[str, Any] = {
        name: source.array(entry, OPTIONAL[name], count)
        for name, entry in optional.found(saved, OPTIONAL).items()
    }
    due = {"variance": chosen.columns["variance"] is not None, "complete": bool(formula.lags)}
    require(all((name in further) == due[name] for name in due), "its rows do not suit its model")
    _check_bounds(further.get("lowest"), further.get("highest"), chosen)
    bases = tuple(_basis(*pair) for pair in zip(saved["lags"], formula.lags, strict=True))
    own = sum(max(len(each.values) - 1, 1) * len(each.lags) for each in bases)
    require(len(names) >= own + (formula.trend is not None), "a slope is missing")
    labels, codes = _levels(source, saved["levels"], chosen, count)
    numbers = {
        scalars.decode(each["column"]): source.floats(each["values"], count)
        for each in saved["numbers"]
    }
    weights = (name for term in formula.terms for name in term.weights)
    binned = (key.column for key in labels if key.rule == "bins")
    require({*weights, *binned} <= set(numbers), "a numeric column is missing")
    design = source.floats(saved["design"], count, len(names))
    return Observations(
        index=index,
        places=Places(area, time, design, codes, numbers, offsets),
        areas=areas,
        times=times,
        response=source.floats(saved["response"], count, finite=False),
        exposure=source.floats(saved["exposure"], count, finite=False),
        covariate_names=tuple(names),
        spans_trend=flag("spans_trend", saved["spans_trend"]),
        labels=labels,
        lags=bases,
        notices=tuple(texts(saved["notices"])),
        **further,
    )


def _check_bounds(lowest: Any, highest: Any, chosen: Specification) -> None:
    if lowest is None and highest is None:
        return
    marks = (chosen.suppressed or {}).values()
    require(lowest is not None and highest is not None, "a bound of its counts is missing")
    fits = np.isnan(lowest) & np.isnan(highest)
    for low, high in marks:
        fits |= (lowest == low) & (low < highest) & (highest <= high)
    require(bool(fits.all()), "the bounds of its counts are wrong")


def _levels(
    source: Reader, saved: Saved, chosen: Specification, count: int
) -> tuple[dict[Reading, pd.Index], dict[Reading, Integers]]:
    labels: dict[Reading, pd.Index] = {}
    codes: dict[Reading, Integers] = {}
    for term in chosen.formula.terms:
        for place, key in enumerate(readings(term, chosen.columns)):
            if key.rule not in ("area", "time") and key not in labels:
                entry = saved[term.name][place]
                labels[key] = found = sequences.read(source, entry["labels"])
                require(len(found) <= max(limits.TIMES, source.size), "it has too many levels")
                codes[key] = source.positions(entry["positions"], len(found), count)
    return labels, codes


def _basis(saved: Saved, lag: Lag) -> CrossBasis:
    nodes: Any = [np.array(saved[key], dtype=np.float64) for key in ("values", "lags")]
    rising = all(each.ndim == 1 and (np.diff(each) > 0).all() for each in nodes)
    require(rising and nodes[1][-1] == lag.lags <= limits.TIMES, "the nodes of a lag are wrong")
    return CrossBasis(*nodes)
