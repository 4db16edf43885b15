"""Tables as HTML. All their text passes through `escape` here."""

from collections.abc import Iterable, Sequence
from html import escape
from operator import getitem

import numpy as np
import pandas as pd

from hymik._answers.tables import Estimates
from hymik._answers.text import rounded
from hymik._base.typing import Floats
from hymik._pictures.plots.cells import BAND
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side

_HEADINGS = {"mean": "Mean", "sd": "SD", "q025": "2.5%", "q500": "Median", "q975": "97.5%"}


def estimates(table: pd.DataFrame) -> str:
    values = table[list(_HEADINGS)].to_numpy(dtype=float).tolist()
    texts = ([_number(value, row[1]) for value in row] for row in values)
    return _numbers(_HEADINGS.values(), zip(_names(table.index), texts, strict=True))


def hyperparameters(fit: Estimates) -> str:
    """By quantiles alone: under the default priors a precision or a size has no finite mean."""
    table, rows = fit.hyperparameters, []
    precisions = {each.name for each in fit.labels.hyperparameters if each.kind == "precision"}
    own = table.index.get_level_values(-1)
    for name, text, band in zip(own, _names(table.index), table[BAND].to_numpy(), strict=True):
        rows.append((text, band))
        if name in precisions:
            rows.append((f"{text}, as an sd", band[::-1] ** -0.5))
    return _bands("Median", rows)


def ratios(fit: Estimates) -> str:
    """Of the covariates, but not of a lag's basis, whose coefficients mean little one by one."""
    if fit.labels.family.link_name == "identity":
        return ""
    pairs = zip(fit.study.chosen.formula.lags, fit.study.rows.lags, strict=True)
    others = ["intercept", *(name for lag, basis in pairs for name in basis.names(lag.column))]
    table = fit.fixed[~fit.fixed.index.isin(others)]
    with np.errstate(over="ignore"):
        rows = list(zip(_names(table.index), np.exp(table[BAND].to_numpy()), strict=True))
    return _bands(Scale.of_effect(fit.study).name, rows)


def totals(table: pd.DataFrame, digits: int) -> str:
    """Rates to the page's digits, and then any counts, of which a missing one is hidden."""

    def rate(value: float) -> str:
        if not np.isfinite(value):
            return "–"
        text = np.format_float_positional(value, digits, unique=False, fractional=False)
        return text.rstrip(".")

    def texts(low: float, median: float, high: float, *counts: float) -> list[str]:
        shown = ("hidden" if np.isnan(count) else f"{count:,.0f}" for count in counts)
        return [rate(median), "–" if np.isnan(median) else f"{rate(low)} to {rate(high)}", *shown]

    rows = zip(_names(table.index), (texts(*row) for row in table.to_numpy()), strict=True)
    return _numbers(["Median", "95% interval", *table.columns[len(BAND) :]], rows)


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def folded(summary: str, body: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{body}</details>"


def pairs(rows: Iterable[tuple[str, str]]) -> str:
    return f'<table class="pairs">{"".join(_row(name, [text]) for name, text in rows)}</table>'


def _bands(title: str, rows: Iterable[tuple[str, Floats]]) -> str:
    def texts(low: float, median: float, high: float) -> list[str]:
        if low == high:
            return [f"{median:.6g}", "fixed"]
        # The nearer end sets the digits, since the other can be orders of magnitude away.
        gap = min(median - low, high - median)
        start, middle, end = (_number(x, max(10 * gap, 0)) for x in (low, median, high))
        if low > 0 and high > 2 * low:
            start, middle, end = (f"{float(f'{x:.3g}'):g}" for x in (low, median, high))
        return [middle, f"{start} to {end}"]

    return _numbers([title, "95% interval"], ((name, texts(*band)) for name, band in rows))


def _number(value: float, sd: float) -> str:
    return rounded(value, sd) if np.isfinite(value) else "–"


def _names(index: pd.Index) -> list[str]:
    if not isinstance(index, pd.MultiIndex):
        return Side("", index).texts
    texts = [Side("", level).texts for level in index.levels]
    return [": ".join(map(getitem, texts, codes)) for codes in zip(*index.codes, strict=True)]


def _numbers(headings: Iterable[str], rows: Iterable[tuple[str, Sequence[str]]]) -> str:
    head = [f'<th scope="col">{title}</th>' for title in headings]
    body, kind = "".join(_row(*row) for row in rows), " five" * (len(head) == 5)
    top = f"<thead><tr><td></td>{''.join(head)}</tr></thead>"
    return f'<table class="numbers{kind}">{top}{body}</table>'


def _row(name: str, texts: Sequence[str]) -> str:
    cells = "".join(f"<td>{escape(text)}</td>" for text in texts)
    return f'<tr><th scope="row">{escape(name)}</th>{cells}</tr>'
