"""Plots of the hyperparameters and the fixed effects."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._model.parameters import LOADING, Hyperparameter
from hymik._pictures.plots import canvas, palette
from hymik._pictures.plots.cells import BAND
from hymik.priors._base import BOUNDED, Hyperprior

_COLOUR = palette.LINES[0]
_SLOPES = {"log": "log risk ratio", "logit": "log odds ratio", "identity": "change in the mean"}


def hyperparameters(fit: Estimates, ax: Any) -> Any:
    free = [each for each in fit.labels.hyperparameters if each.held is None]
    if not free:
        raise InputError("There is nothing to plot: every hyperparameter is fixed.")
    posteriors = fit.densities()
    axes = canvas.panels(ax, len(free), (3.3, 2.8), len(free) if len(free) <= 4 else 3)
    for i, (each, parameter) in enumerate(zip(axes, free, strict=True)):
        if posteriors is None:
            rows = fit.hyperparameters.xs(parameter.name, level="name")
            canvas.intervals(each, rows[BAND].to_numpy(), [str(piece) for piece in rows.index], 25)
        else:
            _densities(each, parameter, *posteriors[i])
        if parameter.kind not in (*BOUNDED, LOADING):
            canvas.logarithmic(each, "x")
        each.set_xlabel(parameter.name, **canvas.PLAIN)
    axes[0].set_ylabel("Piece" if posteriors is None else "Density")
    if posteriors is not None:
        axes[0].legend(frameon=False, fontsize="small")
    return axes if len(axes) > 1 else axes[0]


def fixed(fit: Estimates, ax: Axes | None, intercept: bool | None) -> Axes:
    table = fit.fixed
    shown = table.index.tolist() == ["intercept"] if intercept is None else intercept
    table = table if shown else table[table.index != "intercept"]
    if table.empty:
        raise InputError("There is nothing to plot: this fit has no slopes.")
    ax = canvas.panel(ax, (6, 1.2 + 0.35 * len(table)))
    canvas.intervals(ax, table[BAND].to_numpy(), table.index.tolist())
    ax.axvline(0, color=palette.GUIDE, linewidth=0.8, linestyle="--", zorder=1)
    meaning = "" if shown else f" ({_SLOPES[fit.labels.family.link_name]} per unit)"
    ax.set_xlabel(f"Coefficient{meaning}")
    return ax


def _densities(ax: Axes, parameter: Hyperparameter, grid: Floats, masses: Floats) -> None:
    """Both are densities along the axis as it is drawn: of the logarithm, if it is positive."""
    assert isinstance(parameter.prior, Hyperprior)
    low, high = np.interp([0.002, 0.998], np.cumsum(masses), grid)
    theta = np.linspace(low - (high - low) / 5, high + (high - low) / 5, 300)
    values = parameter.natural(theta)
    stretch = np.gradient(values, theta) if parameter.kind in BOUNDED else np.ones_like(theta)
    stretch[stretch == 0] = np.nan  # where the value has reached its bound in floating point
    posterior = np.interp(theta, grid, masses / np.gradient(grid), left=0, right=0) / stretch
    prior = np.exp([parameter.prior._log_density(float(each))[0] for each in theta]) / stretch
    ax.fill_between(values, posterior, color=_COLOUR, alpha=0.2, linewidth=0)
    ax.plot(values, posterior, color=_COLOUR, label="posterior")
    ax.plot(values, prior, color=palette.LINES[1], linestyle="--", label="prior")
    ax.margins(x=0)
    ax.set_ylim(0, 1.3 * np.nanmax(posterior))
