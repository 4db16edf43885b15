"""The files that a fit is written to."""

import csv
import json
import math
import re
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import hymik
from hymik._answers.rates import Rates
from hymik._cli.folder import Writer
from hymik._cli.ownership import REPORT, SUMMARY, digest
from hymik._cli.request import Request, Tables, row_labels
from hymik._files.escaping import escape
from hymik._model.study import Study

Result: TypeAlias = "hymik.Fit | hymik.PartitionedFit"

_BY_ROW = ("predictor", "fitted")
_COMMON = ("hyperparameters", "fixed", "risk", *_BY_ROW)
_OF_PIECES = ("intercepts", "groups")
_RATE = "rate.csv"
_LONGEST_NAME = 50


def file_names(study: Study, options: dict[str, Any], findings: Tables) -> list[str]:
    """What `writers` will write, known before the fit."""
    tables = [f"{name}.csv" for name in _common(options)] + [_RATE] * study.averaged
    report = [REPORT] * options.get("report", True)
    return [*tables, *_term_files(study, options).values(), *findings, *report, SUMMARY]


def writers(
    fit: Result, request: Request, findings: Tables, used: dict[str, Any]
) -> dict[str, Writer]:
    """How to write each file. The summary lists the others, so it comes last."""
    study, options = request.study, request.options
    tables = {f"{name}.csv": getattr(fit, name) for name in _common(options)}
    # A formula's areas and times may not tell the rows apart.
    rows = row_labels(request.rows, lines=study.chosen.keywords is None)
    tables |= {f"{name}.csv": getattr(fit, name).set_axis(rows) for name in _BY_ROW}
    if study.averaged:
        tables[_RATE] = Rates.of(fit._tables).table
    terms = _term_files(study, options)
    for name, file in terms.items():
        tables[file] = fit.effects[name] if study.chosen.keywords is None else getattr(fit, name)
    tables |= {name: make(fit) for name, make in findings.items()}
    files: dict[str, Writer] = {name: partial(_write_table, each) for name, each in tables.items()}
    if options.get("report", True):
        files[REPORT] = partial(fit.report, **request.page)
    return files | {SUMMARY: partial(_write_summary, fit, used, terms, list(files))}


def _common(options: dict[str, Any]) -> tuple[str, ...]:
    return _COMMON + _OF_PIECES * ("groups" in options)


def _term_files(study: Study, options: dict[str, Any]) -> dict[str, str]:
    """By term, a name that any file system takes, and that no two share in any letter case."""
    if "groups" in options:
        return {}
    if study.chosen.keywords is not None:
        return {name: f"{name}.csv" for name in study.labels.terms}
    files: dict[str, str] = {}
    for number, name in enumerate(study.labels.terms, 1):
        stem = "effect_" + re.sub(r"\W", "_", name.casefold())[:_LONGEST_NAME]
        files[name] = f"{stem}-{number}.csv" if f"{stem}.csv" in files.values() else f"{stem}.csv"
    return files


def _write_table(table: pd.DataFrame | pd.Series, path: Path) -> None:
    flat = pd.DataFrame(table).reset_index(allow_duplicates=True)
    header = [escape(str(name)) for name in flat.columns]
    texts = list(header)
    flat.columns = pd.RangeIndex(len(header))
    for position in flat.select_dtypes(exclude="number"):
        codes, labels = pd.factorize(flat[position], use_na_sentinel=False)
        safe = [escape(label) if isinstance(label, str) else label for label in labels]
        flat[position] = pd.Index(safe).take(codes)
        texts += [label for label in safe if isinstance(label, str)]
    # Before Python 3.13 a carriage return is left bare, and would start a row in a spreadsheet.
    quoting: Any = csv.QUOTE_NONNUMERIC if "\r" in "".join(texts) else csv.QUOTE_MINIMAL
    flat.to_csv(
        path, header=header, index=False, encoding="utf-8", lineterminator="\n", quoting=quoting
    )


def _write_summary(
    fit: Result, options: dict[str, Any], terms: dict[str, str], files: list[str], path: Path
) -> None:
    summary = {
        "version": hymik.__version__,
        "converged": fit.converged,
        "log_marginal_likelihood": fit.log_marginal_likelihood,
        "hyperparameters": _nested(fit.hyperparameters),
        "fixed": fit.fixed.to_dict("index"),
        "formula": str(fit._tables.study.chosen.formula),
        "read": asdict(fit._tables.study.description.account),
        "notices": fit._tables.notices,
        "effects": terms,
        "options": options,
        "timings": fit.timings,
        "diagnostics": fit.diagnostics,
        "files": {name: digest(path.parent / name) for name in files},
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
