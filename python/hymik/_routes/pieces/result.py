"""The pieces' fits, merged into tables for the whole map."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hymik._answers.summaries import COLUMNS
from hymik._answers.text import table_lines
from hymik._api.fit import Fit
from hymik._api.model import Model
from hymik._base.messages import counted
from hymik._base.typing import Booleans, Floats, Integers
from hymik._pictured import Pictured
from hymik._routes.pieces import slopes
from hymik._routes.pieces.task import slope_priors

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a piece lies in the whole model."""

    areas: Integers
    rows: Integers
    at_home: Booleans  # (areas) in the group, and not only in the overlap
    identified: Booleans  # (slopes)


class PartitionedFit(Pictured):
    """An approximate posterior, as returned by `Model.fit_partitioned`.

    Each area's results come from its home piece, and are missing if that piece failed.

    Attributes:
        pieces: The `Fit` of each piece that finished, overlap included, by its group's label.
        converged: False if a piece failed or did not converge.
        timings: Seconds for each stage, and their ``total``.
        diagnostics: The settings and sizes, and the pieces that were ``widened`` or ``failed``.
    """

    # Each piece measures these from its own level, so they are found in `pieces`.
    temporal = spatial = season = interaction = None
    # The pieces overlap, and share no hyperparameters.
    log_marginal_likelihood = None

    def __init__(
        self,
        model: Model,
        pieces: dict[str, Fit],
        places: dict[str, Placement],
        timings: dict[str, float],
        diagnostics: dict[str, Any],
    ) -> None:
        self._model, self._places, self._labels = model, places, model._labels
        self.pieces = pieces
        self.converged: bool = not diagnostics["warnings"]
        self.timings = timings
        self.diagnostics = diagnostics
        diagnostics["notes"] = self._notes()

    @cached_property
    def groups(self) -> pd.Series:
        """The label of each area's home piece."""
        labels = np.empty(len(self._labels.areas), dtype=object)
        for label, place in self._places.items():
            labels[place.areas[place.at_home]] = label
        return pd.Series(labels, self._labels.areas.copy(), name="piece")

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        """Each piece's own hyperparameters, by piece and name."""
        tables = {label: fit.hyperparameters for label, fit in self.pieces.items()}
        return pd.concat(tables, names=["piece", "name"])

    @cached_property
    def intercepts(self) -> pd.DataFrame:
        """Each piece's own intercept."""
        values = [fit.fixed.to_numpy()[0] for fit in self.pieces.values()]
        return pd.DataFrame(values, pd.Index(list(self.pieces), name="piece"), COLUMNS)

    @cached_property
    def fixed(self) -> pd.DataFrame:
        """The slopes, merged by inverse-variance weights; missing if no piece identifies one."""
        informative = self._model._problem.predictors.informative
        places = [self._places[label] for label in self.pieces]
        seen = [place.rows[informative[place.rows]] for place in places]
        shares = np.zeros((len(places), len(self._labels.fixed) - 1))
        known = np.array([place.identified for place in places])
        patterns, pattern_of = np.unique(known.T, axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            used = np.flatnonzero(pattern)
            copies = np.zeros(len(informative))
            for k in used:
                copies[seen[k]] += 1
            for k in used:
                shares[k, pattern_of.ravel() == number] = np.mean(1 / copies[seen[k]])
        tables = np.array([fit.fixed.to_numpy()[1:] for fit in self.pieces.values()])
        merged = slopes.merge(tables, shares, slope_priors(self._model))
        return pd.DataFrame(merged, pd.Index(self._labels.fixed[1:], name="name"), COLUMNS)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """As `Fit.risk`."""
        return pd.DataFrame(self._by_cell(lambda fit: fit.risk), self._labels.cells, COLUMNS)

    @cached_property
    def predictor(self) -> pd.DataFrame:
        """As `Fit.predictor`."""
        return self._by_row(lambda fit: fit.predictor)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """As `Fit.fitted`."""
        return self._by_row(lambda fit: fit.fitted)

    def exceedance(self, threshold: float = 1.0) -> pd.Series:
        """As `Fit.exceedance`."""
        values = self._by_cell(lambda fit: fit.exceedance(threshold))
        return pd.Series(values, self._labels.cells, name="exceedance")

    def _by_cell(self, read: Callable[[Fit], pd.DataFrame | pd.Series]) -> Floats:
        times, tables = len(self._labels.times), [read(fit) for fit in self.pieces.values()]
        columns = tables[0].shape[1:]
        merged = np.full((len(self._labels.areas), times, *columns), np.nan)
        for label, table in zip(self.pieces, tables, strict=True):
            place = self._places[label]
            grid = table.to_numpy().reshape(-1, times, *columns)
            merged[place.areas[place.at_home]] = grid[place.at_home]
        return merged.reshape(-1, *columns)

    def _by_row(self, read: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        merged = np.full((len(self._labels.rows), len(COLUMNS)), np.nan)
        for label, fit in self.pieces.items():
            place = self._places[label]
            at_home = place.at_home[fit._model._rows.area]
            merged[place.rows[at_home]] = read(fit).to_numpy()[at_home]
        return pd.DataFrame(merged, self._labels.rows.copy(), COLUMNS)

    def _notes(self) -> list[str]:
        notes = [
            "This fit is approximate: the map was fitted in pieces, with an overlap of "
            f"{self.diagnostics['overlap']}. They have no common intercept, hyperparameters or "
            "marginal likelihood."
        ]
        if widened := self.diagnostics["widened"]:
            notes.append(
                f"More areas than the overlap were added to {counted('piece', widened)}, to "
                "connect it or to give it neighbours and data."
            )
        if len(unknown := self.fixed.index[self.fixed["mean"].isna()]):
            notes.append(
                f"No piece can estimate {counted('slope', unknown)}, which is constant or "
                "collinear within each. The risks where there are data are not affected."
            )
        return notes

    def __repr__(self) -> str:
        medians = self.hyperparameters["q500"].groupby("name", sort=False)
        spread = medians.agg(["min", "median", "max"]).rename_axis(None)
        doubts = "; ".join(self.diagnostics["warnings"])
        outcome = "Converged" if self.converged else f"NOT CONVERGED ({doubts})"
        description = self._model._description
        lines = [*description.lines(), ""]
        if len(self.fixed):
            lines += [*table_lines("Merged slopes", self.fixed), ""]
        lines += [
            "Hyperparameters: the pieces' posterior medians",
            textwrap.indent(spread.to_string(float_format="{:.4g}".format), "  "),
            "",
            *description.prior_lines(),
            "",
            f"{outcome} in {self.timings['total']:.2f} s: {len(self.pieces):,} of "
            f"{len(self._places):,} pieces fitted, with up to "
            f"{self.diagnostics['largest_piece']:,} areas",
        ]
        for note in self.diagnostics["notes"] + description.notes:
            lines += textwrap.wrap(f"Note: {note}", 90, subsequent_indent="  ")
        return "\n".join(lines)
