"""The findings that draw new responses: for new rows, for the fitted ones, or for held-out ones."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.findings.groups import grouped
from hymik._answers.findings.predictive import observed_in
from hymik._answers.findings.validation import origin_steps
from hymik._base.errors import InputError
from hymik._base.options import whole
from hymik._cli.request import Request, Tables, count_or_words, row_labels

_SCORES = ["log_score", "crps", "coverage"]


def predict(request: Request) -> Tables:
    table, rows = request.new_rows("predict")
    labels = row_labels(rows)
    return {"predictions.csv": lambda fit: fit.predict(table, **request.drawing).set_axis(labels)}


def excess(request: Request) -> Tables:
    new, rows = request.new_rows("excess")
    by, observed = request.keys(request.options.get("by", ()), rows), observed_in(rows)

    def table(fit: Any) -> pd.DataFrame:
        found = _labelled(fit.excess(new, by, **request.drawing))
        if (least := request.options.get("suppress_below")) is not None:
            fewest = found["observed"].to_numpy()
            if request.study.labels.family.link_name == "logit":
                others = np.nan_to_num(rows.exposure - observed)
                fewest = np.minimum(fewest, np.bincount(grouped(by, rows).codes, others))
            found.loc[fewest < least] = np.nan
        return found

    return {"excess.csv": table}


def checks(request: Request) -> Tables:
    by, study = request.keys(request.options.get("by", ())), request.study

    def fitted(fit: Any) -> pd.DataFrame:
        found = request.discreet(fit.check_fitted(by or None, **request.drawing))
        return found if by else found.set_axis(row_labels(request.rows))

    def pit(fit: Any) -> pd.DataFrame:
        found = fit.check_pit()
        edges = [found.index.left, found.index.right]
        return found.set_axis(pd.MultiIndex.from_arrays(edges, names=["from", "to"]))

    def moran(fit: Any) -> pd.DataFrame:
        # Groups of areas would cut the map apart, so this goes by time as the report does.
        return _labelled(fit.check_moran(request.times, **request.drawing))

    tables: Tables = {"check_fitted.csv": fitted, "check_pit.csv": pit}
    if study.chosen.graph is not None and study.rows.areas is not None:
        tables["check_moran.csv"] = moran
    return tables


def cross_validate(request: Request) -> Tables:
    given = count_or_words(request.options["cross_validate"] or ["10"])
    by = whole("the number of folds", given, 2) if isinstance(given, int) else request.keys(given)

    def rows() -> pd.DataFrame:
        found = request.model.cross_validate(by, **_refitting(request))
        return found.set_axis(row_labels(request.rows))

    def scores(found: pd.DataFrame) -> pd.DataFrame:
        return found[_SCORES].mean().rename("mean").rename_axis("score").to_frame()

    return _held_out(request, "cross_validation", rows, scores)


def backtest(request: Request) -> Tables:
    horizon, fitted = whole("the horizon", request.options["backtest"]), request.study.rows
    origins = count_or_words(request.options.get("origins", ["1"]))
    if (times := fitted.times) is None:
        raise InputError("The model has no time to forecast along. Name its column with --time.")
    origin_steps(origins, times, horizon)

    def rows() -> pd.DataFrame:
        found = request.model.backtest(horizon, origins, **_refitting(request))
        origin, labels = found.index.get_level_values(0), row_labels(request.rows)
        # The table has the rows within the horizon of each origin in turn.
        lasts = times.get_indexer(origin.unique())
        ahead = fitted.places.time - lasts[:, None]
        known = request.study.labels.predictor_of_row >= 0
        labels = labels[np.nonzero(known & (ahead > 0) & (ahead <= horizon))[1]]
        parts = [origin, *map(labels.get_level_values, range(labels.nlevels))]
        return found.set_axis(pd.MultiIndex.from_arrays(parts))

    return _held_out(request, "backtest", rows, lambda x: x.groupby("horizon")[_SCORES].mean())


def _held_out(
    request: Request,
    name: str,
    rows: Callable[[], pd.DataFrame],
    scores: Callable[[pd.DataFrame], pd.DataFrame],
) -> Tables:
    once = cache(rows)
    return {
        f"{name}.csv": lambda _: request.discreet(once()),
        f"{name}_scores.csv": lambda _: scores(once()),
    }


def _refitting(request: Request) -> dict[str, Any]:
    kept = [name for name in ("solver", "threads", "progress") if name in request.options]
    return {name: request.options[name] for name in kept} | request.drawing


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    """All rows together are the group "all"."""
    return table.rename_axis("group") if table.index.names == [None] else table
