"""The plots and the report, which every kind of result has."""

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hymik._pictures.plots import Plots


class Pictured:
    @property
    def plot(self) -> "Plots":
        """Figures of the fit. They need the extra ``plot``."""
        from hymik._pictures.plots import Plots

        return Plots(self)

    def report(self, path: str | PathLike[str]) -> None:
        """Write the fit as one HTML page that needs no network."""
        from hymik._pictures import report as _report

        _report.write(self, path)
