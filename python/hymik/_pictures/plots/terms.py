"""Drawing a term, or a finding that is laid out like one."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._pictures.plots import canvas, choosing, maps, palette, series
from hymik._pictures.plots.effect import Effect

_MOST_OVERLAID = 4
_MOST_LABELS = 30
_OVER = {"temporal": "time alone", "spatial": "the areas alone", "interaction": "areas and time"}


def effect(fit: Estimates, name: str, at: Any, ax: Any) -> Any:
    return draw(choosing.named(fit, name, at), ax)


def draw(effect: Effect, ax: Any) -> Any:
    return {"curve": _curves, "map": _maps, "ranked": _ranked, "heat": _heat}[effect.kind](
        effect, ax
    )


def temporal(fit: Estimates, ax: Any) -> Any:
    return effect(fit, _playing(fit, "temporal"), None, ax)


def spatial(fit: Estimates, ax: Any) -> Any:
    name = _playing(fit, "spatial")
    maps.geometry_of(fit.study)
    return effect(fit, name, None, ax)


def interaction(fit: Estimates, ax: Any) -> Any:
    return _heat(choosing.of_term(fit, _playing(fit, "interaction"), {}, heat=True), ax)


def _playing(fit: Estimates, role: str) -> str:
    if (name := fit.labels.term_in(role)) is None:
        known = choosing.names(fit)
        remedy = f" Use plot.effect(name) with one of {listing(known, 20)}." * bool(known)
        raise InputError(
            f"There is nothing to plot: `{role}` needs exactly one term over {_OVER[role]}.{remedy}"
        )
    choosing.check(fit, name)
    return name


def _curves(effect: Effect, ax: Any) -> Any:
    bands, count = effect.band[:, 0], len(effect.panels)
    seen: Any = [] if effect.observed is None else effect.observed[:, 0]
    if count <= _MOST_OVERLAID if ax is None else len(canvas.given_axes(ax)) == 1:
        ax = canvas.panel(ax)
        lines = series.bands(ax, effect.along, effect.scale, bands)
        for line, values in zip(lines, seen, strict=False):
            series.dots(ax, line, values, "black" if count == 1 else line.get_color())
        ax.set_ylabel(effect.label, wrap=True, **canvas.PLAIN)
        if effect.panels.name:
            series.legend(ax, lines, effect.titles)
        return ax
    columns = canvas.columns_for(count)
    axes = canvas.panels(ax, count, (2.8, 2.2), columns)
    for i, (each, band) in enumerate(zip(axes, bands, strict=True)):
        (line,) = series.bands(each, effect.along, effect.scale, [band])
        if len(seen):
            series.dots(each, line, seen[i], "black")
    if effect.scale.least or np.isfinite(effect.scale.centre):  # but counts go by the group's size
        limits = np.array([each.get_ylim() for each in axes])
        for each in axes:
            each.set_ylim(limits.min(), limits.max())
    if ax is None:
        axes[0].figure.supylabel(effect.label, fontsize="medium", ma="center", **canvas.PLAIN)
    else:
        axes[0].set_ylabel(effect.label, **canvas.PLAIN)
    return canvas.titled(axes, effect.titles)


def _maps(effect: Effect, ax: Any) -> Any:
    assert effect.geometry is not None
    values = effect.band[:, 0, :, 1]
    colouring = effect.scale.over(values)
    axes = maps.draw(effect.geometry, values.T, canvas.centred(colouring), ax)
    canvas.colour_bar(axes[0].collections[-1], axes, effect.label, colouring.ticks, "both")
    maps.hatch(effect.geometry, effect.unmeasured, axes)
    return canvas.titled(axes, effect.titles)


def _ranked(effect: Effect, ax: Any) -> Any:
    count, height = len(effect.panels), 1.4 + 0.2 * min(len(effect.along), _MOST_LABELS)
    axes = canvas.panels(ax, count, (6 if count == 1 else 4, height), min(count, 4))
    for i, (each, band) in enumerate(zip(axes, effect.band[:, 0], strict=True)):
        order = np.argsort(-band[:, 1], kind="stable")
        canvas.intervals(each, band[order], effect.along.take(order.tolist()).texts, _MOST_LABELS)
        if effect.observed is not None:
            each.scatter(effect.observed[i, 0, order], range(len(order)), 14, "black", zorder=3)
        if np.isfinite(effect.scale.centre):
            each.axvline(effect.scale.centre, color=palette.GUIDE, linewidth=0.8, linestyle="--")
        if effect.scale.link != "identity":
            canvas.logarithmic(each, "x")
        each.set_xlabel(effect.label, **canvas.PLAIN)
    axes[0].set_ylabel(effect.along.name, **canvas.PLAIN)
    return canvas.titled(axes, effect.titles)


def _heat(effect: Effect, ax: Any) -> Any:
    count, colouring = len(effect.panels), effect.scale.over(effect.band[..., 1])
    size = (7.5, 5) if count == 1 else (4.2, 3.6)
    axes = canvas.panels(ax, count, size, canvas.columns_for(count))
    style = {"aspect": "auto", "interpolation": "nearest", **canvas.centred(colouring)}
    each: Axes
    for each, values in zip(axes, effect.band[..., 1], strict=True):
        image = each.imshow(values, **style)
        canvas.labels_along(each, effect.along.texts)
        canvas.some_labels(each.yaxis, effect.down.texts, 20 if count == 1 else 12)
        each.set_xlabel(effect.along.name, **canvas.PLAIN)
        each.set_ylabel(effect.down.name, **canvas.PLAIN)
    canvas.colour_bar(image, axes, effect.label, colouring.ticks, "both")
    return canvas.titled(axes, effect.titles)
