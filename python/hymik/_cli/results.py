"""The files that a fit is written to."""

import json
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

import hymik
from hymik._cli.folder import Writer
from hymik._files.escaping import escape

if TYPE_CHECKING:
    from hymik._routes.pieces import PartitionedFit

Result: TypeAlias = "hymik.Fit | PartitionedFit"

_LABELLED = ("hyperparameters", "fixed", "temporal", "spatial", "interaction", "risk")
_OPTIONAL = ("season", "intercepts", "groups")
_BY_ROW = ("predictor", "fitted")
_SUMMARY, _REPORT = "summary.json", "report.html"
FILES = (*(f"{name}.csv" for name in _LABELLED + _OPTIONAL + _BY_ROW), _SUMMARY, _REPORT)


def writers(
    fit: Result, area: pd.Series, time: pd.Series, options: dict[str, Any], report: bool
) -> dict[str, Writer | None]:
    """How to write each of `FILES`; None for a table that this fit does not have."""
    tables = {name: getattr(fit, name) for name in _LABELLED}
    tables |= {name: getattr(fit, name, None) for name in _OPTIONAL}
    rows = pd.MultiIndex.from_arrays([area, time], names=["area", "time"])
    tables |= {name: getattr(fit, name).set_axis(rows) for name in _BY_ROW}
    files: dict[str, Writer | None] = {
        f"{name}.csv": partial(_write_table, table) if table is not None else None
        for name, table in tables.items()
    }
    files[_SUMMARY] = partial(_write_summary, fit, options)
    return files | {_REPORT: fit.report if report else None}


def _write_table(table: pd.DataFrame | pd.Series, path: Path) -> None:
    flat = table.reset_index()
    for name in flat.columns[: table.index.nlevels]:
        codes, labels = pd.factorize(flat[name])
        safe = [escape(label) if isinstance(label, str) else label for label in labels]
        flat[name] = pd.Index(safe).take(codes)
    flat.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _write_summary(fit: Result, options: dict[str, Any], path: Path) -> None:
    summary = {
        "version": hymik.__version__,
        "converged": fit.converged,
        "log_marginal_likelihood": fit.log_marginal_likelihood,
        "hyperparameters": _nested(fit.hyperparameters),
        "fixed": fit.fixed.to_dict("index"),
        "options": options,
        "timings": fit.timings,
        "diagnostics": fit.diagnostics,
    }
    path.write_text(json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _nested(table: pd.DataFrame) -> dict[Any, Any]:
    """The rows by label, with one level of keys for each level of the index."""
    if table.index.nlevels == 1:
        return table.to_dict("index")
    return {key: _nested(part.droplevel(0)) for key, part in table.groupby(level=0, sort=False)}


def _plain(value: Any) -> Any:
    """The value in JSON's own types, which have no NaN and no infinity."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else repr(value)
