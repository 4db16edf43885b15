"""`fit.plot`."""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hymik._base.extras import require
from hymik._pictures.plots.scale import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    """Matplotlib pictures of a fit, which need the extra ``plot``.

    Each draws on `ax`, or else on a new figure, and returns the axes: an array of them if there
    are several panels. Colours and lines are posterior medians, and bands are 95% intervals.
    """

    def __init__(self, fit: Result) -> None:
        self._fit = fit

    def risk(self, time: Any = None, ax: Any = None) -> Any:
        """Maps of the risk, on one colour scale.

        A relative risk is centred on 1. A rate, a probability or a Gaussian mean is centred on
        the data's overall level.

        Args:
            time: One time or a list. By default, evenly spaced times that end with the last:
                one for each of `ax`, or at most 12.
            ax: Axes for each time.
        """
        return _drawing("maps").risk(self._fit, time, ax)

    def exceedance(self, threshold: float | None = None, time: Any = None, ax: Any = None) -> Any:
        """Maps of the probability that the risk is above `threshold`.

        The default threshold is the centre of the maps of `risk`, whose other arguments it shares.
        """
        return _drawing("maps").exceedance(self._fit, threshold, time, ax)

    def spatial(self, ax: "Axes | None" = None) -> "Axes":
        """A map of the spatial effect, as a ratio unless the family is Gaussian."""
        return _drawing("maps").spatial(self._fit, ax)

    def temporal(self, ax: "Axes | None" = None) -> "Axes":
        """The temporal effect with its band, as a ratio unless the family is Gaussian."""
        return _drawing("series").temporal(self._fit, ax)

    def trends(self, areas: str | Iterable[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """The risks of some areas over time, with bands.

        By default, the areas whose risks are on average the highest, the middle and the lowest.
        """
        return _drawing("series").trends(self._fit, areas, ax)

    def interaction(self, ax: "Axes | None" = None) -> "Axes":
        """A heat map of the interaction, with the areas in the graph's order."""
        return _drawing("series").interaction(self._fit, ax)

    def hyperparameters(self, ax: Any = None) -> Any:
        """The prior and the posterior of each hyperparameter that is not fixed, a panel each."""
        return _drawing("parameters").hyperparameters(self._fit, ax)

    def fixed(self, ax: "Axes | None" = None, *, intercept: bool | None = None) -> "Axes":
        """The fixed effects with their intervals.

        The intercept would dwarf the slopes, so by default it is shown only if there are none.
        """
        return _drawing("parameters").fixed(self._fit, ax, intercept)

    def pit(self, ax: "Axes | None" = None, *, bins: int = 20) -> "Axes":
        """A histogram of `fit.pit`, which is about flat if the predictions are calibrated."""
        return _drawing("parameters").pit(self._fit, ax, bins)

    def __repr__(self) -> str:
        return f"Plots: {', '.join(name for name in vars(Plots) if not name.startswith('_'))}"


def _drawing(module: str) -> Any:
    require("matplotlib", "plot")
    return import_module(f"hymik._pictures.plots.{module}")
