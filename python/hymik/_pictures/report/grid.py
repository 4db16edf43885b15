"""The page's numbers for each area and time: estimates and counts."""

from typing import Any

import numpy as np

from hymik._answers.tables import Estimates
from hymik._base.typing import Floats
from hymik._pictures.plots import cells
from hymik._pictures.plots.sides import Side
from hymik._pictures.report.counts import Counts
from hymik._pictures.report.packing import ALL_DIGITS, BAND, colours, decimals, packed
from hymik._pictures.report.settings import Settings
from hymik._tables.time_slips import filled_span

_HIDDEN = -1  # in place of a count


def grid(fit: Estimates, counts: Counts, settings: Settings) -> dict[str, Any]:
    labels, rows = fit.labels, fit.study.rows
    shown, fitted, exposure, hidden = counts.shown, counts.fitted, counts.exposure, counts.hidden
    above, factor, guarded = (
        cells.exceedance(fit, counts.risk.centre),
        counts.factor,
        counts.guarded,
    )
    scale, crude = counts.in_unit(counts.risk), counts.in_unit(counts.crude)

    band = factor * np.moveaxis(cells.band(fit), -1, 0)
    series, shades = dict(zip(BAND, band, strict=True)), colours(scale.over(band[1]))
    with np.errstate(divide="ignore", invalid="ignore"):
        series["observed"] = factor * shown / exposure
        if not labels.family.proportional:
            series["fitted"] = np.where(hidden, np.nan, factor * fitted / exposure)
        # A total with a hidden part is missing too, since a subtraction would give that part.
        totals = {"observed": shown, "median": fitted}
        totals = {name: factor * each.sum(0) / exposure.sum(0) for name, each in totals.items()}
    arrays = packed(series, shades["digits"], guarded)
    # The page prints two decimals, and only bounds beyond those.
    above = np.where(above < 0.01, 0, np.where(above > 0.99, 1, above.round(2)))
    arrays["exceedance"] = decimals(above, 2)
    if labels.family.counts:
        observed = np.where(hidden, _HIDDEN, np.where(exposure > 0, shown, np.nan))
        arrays["count"] = decimals(observed, _whole_digits(observed))
        expected = np.where(exposure == 0, np.nan, counts.expected)
        arrays["expected"] = decimals(expected, max(_whole_digits(expected), 3))
    overall = {"scale": vars(crude), "series": packed(totals, shades["digits"], guarded)}
    areas = None if labels.areas is None else labels.areas.tolist()
    return {
        "areas": settings.names or areas,
        "codes": settings.names and areas,
        "times": None if labels.times is None else Side("", labels.times).texts,
        "opening": filled_span(rows.places.time)[1],  # not a time that only a stray row has
        "level": scale.level,
        "crude": {"level": crude.level, "relative": crude.relative},
        "unmeasured": np.flatnonzero(~rows.measured).tolist(),
        "hidden": int(hidden.sum()),
        **shades,
        "series": arrays,
        "overall": None if labels.areas is None or labels.times is None else overall,
    }


def _whole_digits(values: Floats) -> int:
    return min(len(f"{np.nanmax(values, initial=0):.0f}"), ALL_DIGITS)
