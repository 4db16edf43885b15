"""The table for each flag that asks for a finding.

Each function checks its flag against the model, so that a slip does not cost a fit.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.findings.covariate import Covariate
from hymik._answers.findings.groups import grouped
from hymik._answers.findings.ratios import ratio_name
from hymik._answers.rates import Rates
from hymik._base.errors import InputError
from hymik._base.options import whole
from hymik._cli import predictions
from hymik._cli.arguments import assignments
from hymik._cli.request import Request, Tables, blamed
from hymik._pictures.report.counts import Counts

EXCEEDANCE, CRITERIA = "exceedance.csv", "criteria.csv"


def unasked(request: Request) -> Tables:
    """Those that need no flag."""
    options, tables = request.options, Tables()
    if not np.isfinite(thresholds := options.get("threshold", [])).all():
        raise InputError("--threshold takes finite numbers, in the unit of risk.csv.")
    tables[EXCEEDANCE] = partial(_exceedance, thresholds, options.get("suppress_below"))
    if "groups" not in options and options.get("criteria", True):
        tables[CRITERIA] = lambda fit: fit.criteria.rename("value").rename_axis("name").to_frame()
    return tables


def asked(request: Request) -> Tables:
    flags, tables = set(request.options), Tables()
    flags |= {"totals"} if "regions" in flags else set()
    _ = request.drawing
    for flag in (flag for flag in _FINDINGS if flag in flags):
        with blamed(flag if flag in request.options else "regions"):
            made = _FINDINGS[flag](request)
        tables |= {name: partial(_made, flag, make) for name, make in made.items()}
    return tables


def _made(flag: str, make: Callable[[Any], pd.DataFrame], fit: Any) -> pd.DataFrame:
    with blamed(flag):
        return make(fit)


def _stacked(name: str, tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    """With a first column that tells them apart. All rows together need no label."""
    table = pd.concat(tables, names=[name])
    return table.droplevel(-1) if table.index.names[-1] is None else table


def _exceedance(thresholds: list[float], least: int | None, fit: Any) -> pd.DataFrame:
    """By default at the centre of the report's colours, which is rounded if it hides counts."""
    rates = Rates.of(fit._tables)
    thresholds = thresholds or [Counts.of(fit._tables, least).risk.centre]
    parts = [
        pd.DataFrame({"threshold": each, "probability": rates.exceedance(each)})
        for each in dict.fromkeys(thresholds)
    ]
    return pd.concat(parts)


def _totals(request: Request) -> Tables:
    keys = request.keys(request.options.get("totals", ["region", *request.times]))
    request.check_rates(keys)
    wanted: dict[str, tuple[str, Any]] = {"count": ("count", None), "rate": ("rate", None)}
    if request.standard is not None:
        wanted["standardised rate"] = ("rate", request.standard)

    def table(fit: Any) -> pd.DataFrame:
        parts = {name: fit.aggregate(keys, *how, **request.drawing) for name, how in wanted.items()}
        return _stacked("quantity", parts)

    return {"totals.csv": table}


def _ranks(request: Request) -> Tables:
    options = request.options
    request.check_rates(keys := request.keys(options["ranks"] or ["area"]))
    top = whole("--top", options["top"]) if "top" in options else None

    def table(fit: Any) -> pd.DataFrame:
        found = fit.ranks(keys, "rate", request.standard, top=top, **request.drawing)
        return found.assign(top=found.attrs["top"])

    return {"ranks.csv": table}


def _contrast(request: Request) -> Tables:
    column, *sides = request.options["contrast"]
    if len(sides) > 2:
        raise InputError("Give a column and at most two of its groups, as in 'year 2020 2010'.")
    between, by = request.keys([column]), request.keys(request.options.get("by", ()))
    request.check_rates(request.keys([*request.options.get("by", ()), column]) if not sides else by)
    for side in sides:
        grouped(between, request.rows).members(side, "it")
    given = {"between": between, "by": by, "standard": request.standard, **request.drawing}

    def table(fit: Any) -> pd.DataFrame:
        kinds = ["ratio"] * (request.study.labels.family.link_name != "identity") + ["difference"]
        return _stacked("kind", {kind: fit.contrast(*sides, kind=kind, **given) for kind in kinds})

    return {"contrast.csv": table}


def _ratios(request: Request) -> Tables:
    quantity, steps = ratio_name(request.study), assignments(request.options, "ratios", "pm10=10")
    if unknown := [name for name in steps if name not in request.study.labels.fixed[1:]]:
        raise InputError(f"The model has no slope {unknown[0]!r}. Use a name from fixed.csv.")
    per = {name: _number(text) for name, text in steps.items()}

    def table(fit: Any) -> pd.DataFrame:
        found = fit.ratios(per)
        return found.assign(quantity=quantity, per=[per.get(name, 1.0) for name in found.index])

    return {"ratios.csv": table}


def _curve(request: Request) -> Tables:
    pairs = (text.partition("=") for text in request.options["curve"])
    wanted = [(name.strip(), _reference(request, name.strip(), text)) for name, _, text in pairs]
    quantity = "predictor" if request.study.labels.family.link_name == "identity" else "ratio"

    def one(fit: Any, column: str, reference: Any) -> pd.DataFrame:
        found = fit.curve(column, None, reference, quantity=quantity, **request.drawing)
        lags = found.index.get_level_values(1) if found.index.nlevels > 1 else "all"
        labels = {"column": column, "reference": found.attrs["reference"]}
        labels |= {"value": found.index.get_level_values(0).astype(object), "lag": lags}
        found = found.set_axis(pd.MultiIndex.from_frame(pd.DataFrame(labels, dtype=object)))
        return found.assign(quantity=found.attrs["quantity"])

    return {"curves.csv": lambda fit: pd.concat([one(fit, *each) for each in wanted])}


def _attributable(request: Request) -> Tables:
    given = assignments(request.options, "attributable", "pm10=10")
    wanted = {name: _reference(request, name, text) for name, text in given.items()}
    by = request.keys(request.options.get("by", ()))

    def one(fit: Any, column: str) -> pd.DataFrame:
        due = partial(fit.attributable, column, wanted[column], by, **request.drawing)
        return _stacked("quantity", {name: due(name) for name in ("count", "fraction")})

    return {"attributable.csv": lambda fit: _stacked("column", {x: one(fit, x) for x in wanted})}


def _reference(request: Request, column: str, text: str) -> Any:
    covariate = Covariate(request.study, column)
    if not (text := text.strip()):
        return None
    return covariate.checked([_number(text) if covariate.levels is None else text], "it")[0]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a number. Write one as in 2.5.") from None


_FINDINGS = {
    "totals": _totals,
    "ranks": _ranks,
    "contrast": _contrast,
    "ratios": _ratios,
    "curve": _curve,
    "attributable": _attributable,
    "excess": predictions.excess,
    "predict": predictions.predict,
    "checks": predictions.checks,
    "cross_validate": predictions.cross_validate,
    "backtest": predictions.backtest,
}
