"""The regions' rates from joint draws, beside their counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hymik._answers.findings.totals import aggregate
from hymik._answers.tables import Estimates
from hymik._base.typing import Floats
from hymik._pictures.plots import budget, tabled
from hymik._pictures.plots.cells import BAND
from hymik._pictures.plots.sides import Side
from hymik._pictures.report import tables, words
from hymik._pictures.report.cards import Card, caption
from hymik._pictures.report.counts import Counts
from hymik._pictures.report.packing import colours
from hymik._pictures.report.settings import Settings
from hymik._tables.time_slips import filled_span

_LEAST_DRAWS = 200
_MOST_ROWS = 1000


def card(fit: Estimates, counts: Counts, settings: Settings) -> tuple[Card, str]:
    """With a sentence for the methods."""
    assert settings.regions is not None
    stream, labels = budget.stream(fit, _LEAST_DRAWS), fit.labels
    table = aggregate(stream, settings.region_keys(fit.study), "rate", settings.standard)
    table = table[BAND] * counts.factor
    names, times = table.index.unique(0), labels.times
    index = names if times is None else pd.MultiIndex.from_product([names, times])
    table = table.reindex(index.set_names(table.index.names))

    members = np.equal.outer(names.to_numpy(), settings.regions.to_numpy())

    def total(values: Floats) -> Floats:
        """NaN if a part is hidden, since a subtraction would give that part."""
        return np.array([values[own].sum(axis=0) for own in members]).ravel()

    scale, exposure = counts.in_unit(counts.crude), total(counts.exposure)
    how = f"summed from {stream.draws:,} joint posterior draws"
    notes = [f"Regional rates are {how}."]
    if settings.standard is not None:
        strata = words.listed([str(name) for name in settings.standard.index.names])
        how += f", and standardised directly by {strata}"
        notes = [f"Regional rates are {how}; the counts are not standardised."]
        scale = replace(scale, name=f"{scale.name}, standardised")
        if not scale.relative:
            known = table["q500"].notna().to_numpy()
            level = np.average(table["q500"][known], weights=exposure[known])
            scale = replace(scale, centre=float(f"{level:.3g}"))
    along = tabled.time_level(fit.study, table.index)
    shown = table if along is not None or times is None else table.droplevel(1)
    effect = replace(tabled.effect(shown, scale, along, "Regions"), note=" ".join(notes))

    digits = colours(scale.over(table["q500"].to_numpy()))["digits"]
    sums = {}
    if labels.family.counts:
        fitted = np.where(counts.hidden, np.nan, counts.fitted)
        parts = {"Observed": counts.shown, "Expected": counts.expected, "Fitted": fitted}
        sums = {name: total(values) for name, values in parts.items()}
    rows = table.assign(**sums)
    if times is None:
        html = tables.totals(rows, digits)
    else:
        last = filled_span(fit.study.rows.places.time)[1]
        latest = tables.totals(rows.iloc[last :: len(times)].droplevel(1), digits)
        html = tables.heading(f"At time {Side('', times).texts[last]}") + latest
        if len(times) > 1 and len(rows) <= _MOST_ROWS:
            html += tables.folded("Every time", tables.totals(rows, digits))
    return Card(effect, caption(effect), html, "regions wide"), f" Regional rates were {how}."
