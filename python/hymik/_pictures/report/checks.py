"""The page's checks of the fit, at a cost that stays small however large the data are."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hymik._answers.findings.checks import check_moran, check_pit
from hymik._answers.merged import Merged
from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._pictures.plots import budget, tabled
from hymik._pictures.plots.sides import spaced
from hymik._pictures.report.cards import Card
from hymik._pictures.report.counts import Counts
from hymik._pictures.report.packing import ALL_DIGITS, decimals

_MOST_POINTS = 2000
_PIT_BINS, _PIT_ROWS = 10, 10_000
# Among fewer rows, a hidden count moves the histogram enough to be read from it.
_PIT_ROWS_IF_HIDDEN = 200
_MORAN_DRAWS = (40, 200)


@dataclass
class Checks:
    data: dict[str, Any] = field(default_factory=dict)  # for checks.js, by name
    texts: dict[str, tuple[str, str]] = field(default_factory=dict)  # their titles and hints
    cards: list[Card] = field(default_factory=list)
    omitted: list[str] = field(default_factory=list)


def checks(fit: Estimates, counts: Counts | None) -> Checks:
    found = Checks()
    if counts is not None:
        _fitted(counts, found)
    if isinstance(fit, Merged) or not fit.converged:
        cause = "is in pieces" if isinstance(fit, Merged) else "did not converge"
        found.omitted.append(f"There is no PIT histogram or Moran's I, as the fit {cause}.")
        return found
    guarded = counts is not None and counts.guarded
    others: dict[str, Callable[[], None]] = {
        "The PIT histogram": lambda: _pit(fit, guarded, found),
        "Moran's I": lambda: _moran(fit, found),
    }
    for name, add in others.items():
        try:
            add()
        except InputError as error:  # a fit that is opened on a smaller machine still has a report
            found.omitted.append(f"{name} is left out. {error}")
    return found


def _fitted(counts: Counts, found: Checks) -> None:
    study, known = counts.study, np.flatnonzero((counts.exposure > 0) & ~counts.hidden)
    if not len(known):
        return
    summed = study.labels.family.counts
    sizes = 1 if summed else counts.exposure.flat[known]
    fitted, observed = counts.fitted.flat[known] / sizes, counts.shown.flat[known] / sizes
    kept = np.argsort(fitted, kind="stable")[spaced(len(known), _MOST_POINTS)]
    found.data["fitted"] = {
        "root": summed,
        "name": str(study.chosen.columns["response"]),
        "cells": known[kept].tolist(),
        "fitted": decimals(fitted[kept], 3 if counts.guarded else ALL_DIGITS),
        "observed": decimals(observed[kept], ALL_DIGITS),
    }
    sides = {"area": study.labels.areas, "time": study.labels.times}
    cell = " and ".join(name for name, labels in sides.items() if labels is not None)
    hint = f"A dot for each {cell}. They should scatter about the dashed line."
    hint += " Both axes go by the square root." * summed
    if len(kept) < len(known):
        hint += f" It shows {len(kept):,} of {len(known):,}, evenly spaced by fitted value."
    hint += " Hidden counts are left out, so the lowest dots lie high." * counts.guarded
    found.texts["fitted"] = "Check: observed against fitted", hint


def _pit(fit: Estimates, guarded: bool, found: Checks) -> None:
    rows = int(fit.study.rows.informative.sum())
    if guarded and rows < _PIT_ROWS_IF_HIDDEN:
        found.omitted.append(
            "The PIT histogram is left out: of so few rows, it could give a count."
        )
        return
    table = check_pit(fit, _PIT_BINS, _PIT_ROWS).round(2)
    least, most = table[["q025", "q975"]].iloc[0]
    found.data["pit"] = {"density": table["density"].tolist(), "band": [least, most]}
    outside = int((~table["density"].between(least, most)).sum())
    some = f"{_PIT_ROWS:,} random rows' responses" if rows > _PIT_ROWS else "the responses"
    found.texts["pit"] = (
        "Check: calibration",
        f"Where {some} fall in their predictions from all other rows (the PIT). In a sound model "
        f"most bars end in the band; here {_PIT_BINS - outside} of {_PIT_BINS} do. High ends mean "
        "that predictions are too sure, and a hump that they are too vague.",
    )


def _moran(fit: Estimates, found: Checks) -> None:
    study = fit.study
    if study.chosen.graph is None or study.labels.areas is None:
        return
    if budget.affordable(fit) < _MORAN_DRAWS[0]:
        found.omitted.append(
            "Moran's I is left out, since joint draws of so large a fit are slow. Ask for it with "
            "fit.check_moran, or with --checks on the command line."
        )
        return
    stream = budget.stream(fit, *_MORAN_DRAWS)
    table = check_moran(stream, study.chosen.columns["time"])
    if (chances := table["p_value"][table["sd"] > 0]).empty:
        return
    along = tabled.time_level(study, table.index)
    scale = tabled.plain("Moran's I of the residuals", 0.0)
    effect = replace(tabled.effect(table, scale, along), title="Check: spatial correlation")
    outcome = f"New responses exceed it in {chances.iloc[0]:.0%} of the draws."
    if along is not None:
        outcome = (
            f"It is above 95% of theirs at {(chances < 0.05).sum():,} of {len(chances):,} times; "
            "by chance that happens at up to one in twenty."
        )
    hint = (
        "Dark dots: the data's I. Blue: the median and 95% interval for new responses, from "
        f"{stream.draws} joint draws. {outcome} A high I means that neighbours share something "
        "that the model lacks."
    )
    found.cards.append(Card(effect, hint, kind="check"))
