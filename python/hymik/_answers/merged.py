"""The pieces' fits, merged into tables for the whole map."""

import textwrap
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers import text
from hymik._answers.approximation import Approximation
from hymik._answers.tables import Estimates
from hymik._base.messages import counted
from hymik._base.typing import Floats, Integers
from hymik._model.study import Study
from hymik._routes.laplace import Posterior
from hymik._routes.pieces import slopes
from hymik._routes.pieces.partition import Partition


def summarised(
    study: Study, posterior: Posterior, timings: dict[str, float], diagnostics: dict[str, Any]
) -> Approximation:
    """A piece's tables. The costly summaries are made at once, where the pieces run in parallel."""
    piece = Approximation(study, posterior, timings, diagnostics)
    _ = piece.all_risks
    return piece


class Merged(Estimates):
    """Each area's results come from its home piece, and are missing if that piece failed."""

    def __init__(self, study: Study, partition: Partition[Approximation]) -> None:
        super().__init__(study, partition.timings, partition.diagnostics)
        self.places, self.pieces = partition.places, partition.fits
        if "notes" not in self.diagnostics:  # a saved fit has its own
            self.diagnostics["notes"] = self._notes()

    @cached_property
    def groups(self) -> pd.Series:
        assert self.labels.areas is not None
        labels = np.empty(len(self.labels.areas), dtype=object)
        for label, place in self.places.items():
            labels[place.areas[place.at_home]] = label
        return pd.Series(labels, self.labels.areas.copy(), name="piece")

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        names = [each.name for each in self.labels.hyperparameters]
        index = pd.MultiIndex.from_product([list(self.pieces), names], names=["piece", "name"])
        return self._frame(self._hyperparameters().reshape(len(index), len(self.columns)), index)

    @cached_property
    def intercepts(self) -> pd.DataFrame:
        values = np.array([piece._output("fixed")[0] for piece in self.pieces.values()])
        return self._frame(values, pd.Index(list(self.pieces), name="piece"))

    @cached_property
    def fixed(self) -> pd.DataFrame:
        return self._frame(self._output("fixed"), pd.Index(self.labels.fixed, name="name")[1:])

    @cached_property
    def effects(self) -> Mapping[str, pd.DataFrame]:
        """None: each piece measures them from its own level."""
        return {}

    def in_role(self, role: str) -> None:
        return None

    def summary(self) -> str:
        blocks = [text.table_lines("Merged slopes", self.fixed)] if len(self.fixed) else []
        if len(self.hyperparameters):
            medians = self.hyperparameters["q500"].groupby("name", sort=False)
            spread = medians.agg(["min", "median", "max"]).rename_axis(None)
            table = textwrap.indent(spread.to_string(float_format="{:.4g}".format), "  ")
            blocks.append(["Hyperparameters: the pieces' posterior medians", table])
        facts = self.diagnostics
        ending = (
            f"{text.outcome(facts)} in {self.timings['total']:.2f} s: {len(self.pieces):,} of "
            f"{len(self.places):,} pieces fitted, with up to {facts['largest_piece']:,} areas"
        )
        return text.summary(self.study.description, blocks, [ending], self.notices)

    def _cautions_of_parts(self) -> list[str]:
        found = (text for piece in self.pieces.values() for text in piece._cautions_of_parts())
        return list(islice(found, 1))

    def _hyperparameters(self) -> Floats:
        return np.concatenate([piece._hyperparameters() for piece in self.pieces.values()])

    def _output(self, name: str) -> Floats:
        """The slopes, which are all that the pieces have in common."""
        if name != "fixed":
            raise KeyError(name)
        places = [self.places[label] for label in self.pieces]
        shares = slopes.shares(places, self.study.rows.informative)
        tables = np.array([piece._output(name)[1:] for piece in self.pieces.values()])
        return slopes.merge(tables, shares, self.study.problem.fixed.priors[1:])

    def _predictors(self, where: Integers) -> Floats:
        return self._gathered(where, lambda piece, own, _: piece._predictors(own))

    def _risks(self, where: Integers) -> Floats:
        return self._gathered(where, lambda piece, own, _: piece._risks(own))

    def _expected(self, where: Integers, exposure: Floats) -> Floats:
        return self._gathered(where, lambda piece, own, at: piece._expected(own, exposure[at]))

    def _above(self, limit: float, where: Integers) -> Floats:
        return self._gathered(where, lambda piece, own, _: piece._above(limit, own))

    def _gathered(
        self, where: Integers, read: Callable[[Approximation, Integers, Integers], Floats]
    ) -> Floats:
        """`read` takes a piece, some of its own predictors, and their positions in `where`."""
        home, own = self._sources[:, where]
        asked = [np.flatnonzero(home == k) for k in range(len(self.pieces))]
        parts = [read(p, own[at], at) for p, at in zip(self.pieces.values(), asked, strict=True)]
        merged = np.full((len(where), *parts[0].shape[1:]), np.nan)
        merged[np.concatenate(asked)] = np.concatenate(parts)
        return merged

    @cached_property
    def _sources(self) -> Integers:
        """(2, predictors + 1) each one's home piece or -1, and its number there."""
        whole = self.study.problem.predictors
        sources = np.full((2, len(whole) + 1), -1)
        for k, (label, piece) in enumerate(self.pieces.items()):
            place, part = self.places[label], piece.study.problem.predictors
            rows, areas = place.at_home[piece.study.rows.places.area], place.at_home
            for ours, theirs in (
                (whole.of_row[place.rows[rows]], part.of_row[rows]),
                (whole.of_cell[:, place.areas[areas]], part.of_cell[:, areas]),
            ):
                both = (ours >= 0) & (theirs >= 0)
                sources[0, ours[both]], sources[1, ours[both]] = k, theirs[both]
        return sources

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
