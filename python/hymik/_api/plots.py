"""`fit.plot`."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from hymik._api.finding_plots import FindingPlots, drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots(FindingPlots):
    """Matplotlib pictures of a fit, which need the extra ``plot``.

    Each draws on `ax`, or else on a new figure, and returns the axes: an array of them if there
    are several panels. Colours and lines are posterior medians, and bands are 95% intervals.
    """

    def risk(self, time: Any = None, ax: Any = None) -> Any:
        """Maps of the risk, on one colour scale.

        A relative risk is centred on 1. A rate, a probability or a Gaussian mean is centred on
        its overall level.

        Args:
            time: One time or a list. By default, evenly spaced times that end with the last:
                one for each of `ax`, or at most 12. A model without time has one map.
            ax: Axes for each time.
        """
        return drawing("maps").risk(self._fit, time, ax)

    def exceedance(self, threshold: float | None = None, time: Any = None, ax: Any = None) -> Any:
        """Maps of the probability that the risk is above `threshold`.

        The default threshold is the centre of the maps of `risk`, whose other arguments it shares.
        """
        return drawing("maps").exceedance(self._fit, threshold, time, ax)

    def effect(self, name: str, at: Mapping[str, Any] | None = None, ax: Any = None) -> Any:
        """The picture that suits a term, as a ratio unless the family is Gaussian.

        Steps and bins make a curve, areas with shapes a map, and other labels ranked intervals.
        Each copy of ``by=`` has its own, as each level of a small product has its map. Other
        products, and many copies, make a heat map.

        Args:
            name: A key of `fit.effects`, or ``"lag(x)"`` for the lags of the column x.
            at: By column, the level or levels to draw, such as ``{"year": [2010, 2020]}``.
            ax: Axes for each panel. Curves can also share one.
        """
        return drawing("terms").effect(self._fit, name, at, ax)

    def spatial(self, ax: "Axes | None" = None) -> "Axes":
        """A map of the spatial effect, as a ratio unless the family is Gaussian."""
        return drawing("terms").spatial(self._fit, ax)

    def temporal(self, ax: "Axes | None" = None) -> "Axes":
        """The temporal effect with its band, as a ratio unless the family is Gaussian."""
        return drawing("terms").temporal(self._fit, ax)

    def trends(self, areas: str | Iterable[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """The risks of some areas over time, with bands.

        By default, the areas whose risks are on average the highest, the middle and the lowest.
        A model without areas has one line.
        """
        return drawing("series").trends(self._fit, areas, ax)

    def interaction(self, ax: "Axes | None" = None) -> "Axes":
        """A heat map of the interaction, with the areas in the graph's order."""
        return drawing("terms").interaction(self._fit, ax)

    def hyperparameters(self, ax: Any = None) -> Any:
        """The prior and the posterior of each hyperparameter that is not fixed, a panel each."""
        return drawing("parameters").hyperparameters(self._fit, ax)

    def fixed(self, ax: "Axes | None" = None, *, intercept: bool | None = None) -> "Axes":
        """The fixed effects with their intervals.

        The intercept would dwarf the slopes, so by default it is shown only if there are none.
        """
        return drawing("parameters").fixed(self._fit, ax, intercept)

    def __repr__(self) -> str:
        return f"Plots: {', '.join(name for name in dir(Plots) if not name.startswith('_'))}"
