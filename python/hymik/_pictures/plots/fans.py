"""A forecast's totals over time as a fan, after the totals that were observed."""

from typing import Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.findings.groups import grouped, keys_of
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.stream import Stream
from hymik._answers.findings.sums import Sums
from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._pictures.plots import canvas, findings, palette, series, tabled
from hymik._pictures.plots.sides import Side

_INNER = {"q100": 0.1, "q900": 0.9, "q250": 0.25, "q750": 0.75}
# The past is drawn for this many times the forecast's length, and at least so many steps.
_LOOK_BACK, _LEAST_BACK = 4, 24


def forecast(stream: Stream, new_data: Any, by: Any, ax: Any) -> Any:
    study = stream.fit.study
    if (time := study.chosen.columns["time"]) is None or study.labels.times is None:
        raise InputError("There is nothing to plot: a forecast needs a model with time=.")
    rows = Rows.new(study, new_data, noisy=True)
    groups, steps = grouped(by, rows), rows.places.time
    findings.check_panels(len(groups))
    cells = grouped([pd.Series(groups.codes, name="group").set_axis(rows.index), time], rows)
    sums = Sums.totals(rows, cells, np.ones(len(rows), dtype=bool))

    def describe(values: Floats, _: slice) -> Floats:
        inner = np.quantile(values, list(_INNER.values()), axis=0).T
        return np.column_stack([summaries.of_draws(values, study.labels.family.counts), inner])

    table = stream.table(rows, lambda x: sums.over(x.responses()), cells.index, describe, [*_INNER])
    first = np.unique(cells.codes, return_index=True)[1]
    start = max(steps.min() - max(_LOOK_BACK * len(np.unique(steps)), _LEAST_BACK), 0)
    along, x = _steps(rows, time, start), steps[first] - start
    past = _observed(rows, by, groups.index, groups.codes, start, len(along))
    size = (7, 3.8) if len(groups) == 1 else (3.4, 2.6)
    axes = canvas.panels(ax, len(groups), size, canvas.columns_for(len(groups)))
    scale = tabled.plain(str(study.chosen.columns["response"]))
    for k, each in enumerate(axes):
        laid = pd.DataFrame(np.nan, range(len(along)), table.columns)
        laid.iloc[x[groups.codes[first] == k]] = table[groups.codes[first] == k]
        (line,) = series.bands(each, along, scale, [laid[["q025", "q500", "q975"]].to_numpy()])
        for low, high in (("q100", "q900"), ("q250", "q750")):
            series.band(each, line.get_xdata(), laid[low], laid[high], palette.LINES[0])
        series.dots(each, line, past[k], "black")
    axes[0].set_ylabel(f"{scale.name}\n(50%, 80% and 95% bands)", **canvas.PLAIN)
    return canvas.titled(axes, tabled.side_of(groups.index).texts if keys_of(by) else [])


def _steps(rows: Rows, time: str, start: int) -> Side:
    """Every step from `start` to the last new one. Those past the fit are as the rows give them."""
    times, steps = rows.study.labels.times, rows.places.time
    assert times is not None
    count = max(steps.max() + 1, len(times))
    if times.dtype.kind in "iu" and len(times) > 1:
        return Side(time, pd.Index(times[0] + (times[1] - times[0]) * np.arange(start, count)))
    given = dict(zip(steps.tolist(), rows.column(time, "time").astype(str), strict=True))
    texts = Side("", times).texts
    texts += [given.get(step, "") for step in range(len(times), count)]
    return Side(time, pd.Index(texts[start:]))


def _observed(new: Rows, by: Any, index: pd.Index, codes: Any, start: int, count: int) -> Floats:
    """(groups, steps) totals over the same areas, where those have as many rows as a new time."""
    study, totals = new.study, np.full((len(index), count), np.nan)
    try:
        old = grouped(by, Rows.fitted(study))
    except InputError:  # only the new rows can be grouped so
        return totals
    group, places = index.get_indexer(old.index)[old.codes], study.rows.places
    for k in range(len(index)):
        same = np.isin(places.area, new.places.area[codes == k]) & (places.time >= start)
        kept = same & (group == k) & study.rows.informative
        steps, size = places.time[kept] - start, np.bincount(new.places.time[codes == k]).max()
        sums = np.bincount(steps, study.rows.response[kept], count)
        totals[k] = np.where(np.bincount(steps, minlength=count) == size, sums, np.nan)
    return totals
