"""The page's numbers for each area and time: estimates, counts, and what must not be shown."""

from dataclasses import replace
from typing import Any

import numpy as np

from hymik._answers.tables import Estimates
from hymik._base.typing import Booleans, Floats
from hymik._model.study import Study
from hymik._pictures.plots import cells
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side
from hymik._pictures.report.packing import ALL_DIGITS, BAND, colours, decimals, packed
from hymik._pictures.report.settings import Settings
from hymik._tables.time_slips import filled_span

_HIDDEN = -1  # in place of a count


def grid(fit: Estimates, settings: Settings) -> dict[str, Any]:
    study, labels, rows = fit.study, fit.labels, fit.study.rows
    counts, fitted, exposure = (
        cells.total(study, values)
        for values in (rows.response, fit.fitted["mean"].to_numpy(), rows.exposure)
    )
    hidden = _small(study, counts, exposure, settings.suppress_below) | np.isnan(counts)
    crude, scale, guarded = Scale.of_data(study), Scale.of_risk(fit), bool(hidden.any())
    if guarded:
        # The exact level gives the grand total, and so the sum of what is hidden.
        crude, scale = (replace(s, centre=_coarse(s.centre)) for s in (crude, scale))
    expected, above = exposure * crude.centre, cells.exceedance(fit, scale.centre)
    factor = 1 if scale.relative else _unit(study, crude)
    scale, crude = (_per(study, factor, each, crude.name) for each in (scale, crude))

    band = factor * np.moveaxis(cells.band(fit), -1, 0)
    series, shades = dict(zip(BAND, band, strict=True)), colours(scale.over(band[1]))
    shown = np.where(hidden, np.nan, counts)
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
        counts = np.where(hidden, _HIDDEN, np.where(exposure > 0, counts, np.nan))
        arrays["count"] = decimals(counts, _whole_digits(counts))
        expected = np.where(hidden | (exposure == 0), np.nan, expected)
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


def _small(study: Study, counts: Floats, exposure: Floats, least: int | None) -> Booleans:
    """Among trials, a few who are not cases can be identified as well as a few who are."""
    if study.labels.family.link_name == "logit":
        counts = np.minimum(counts, exposure - counts)
    return (exposure > 0) & (counts < (-np.inf if least is None else least))


def _coarse(level: float) -> float:
    """To two digits, which for a probability near one are those of its complement."""
    return 1 - float(f"{1 - level:.2g}") if 0.9 < level < 1 else float(f"{level:.2g}")


def _whole_digits(values: Floats) -> int:
    return min(len(f"{np.nanmax(values, initial=0):.0f}"), ALL_DIGITS)


def _base(study: Study) -> Any:
    return study.chosen.columns["exposure"] or study.chosen.columns["trials"]


def _unit(study: Study, crude: Scale) -> int:
    """The number of people or the like, per which the page gives all its rates."""
    if _base(study) is None or crude.relative:
        return 1
    if crude.centre < 0.01:
        return 100_000
    return 1000 if crude.link == "log" and crude.centre < 1 else 1


def _per(study: Study, factor: int, scale: Scale, per_unit: str) -> Scale:
    """Probabilities that need a unit are so small that their logit is their logarithm."""
    if factor == 1:
        return scale
    unit = f"{study.chosen.columns['response']} per {factor:,} {_base(study)}"
    name = scale.name.replace(per_unit, unit)
    return replace(scale, name=name, link="log", centre=scale.centre * factor)
