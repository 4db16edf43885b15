"""Counts, rates and standardised rates of groups, each a weighted sum of the rows' means."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hymik._answers.findings.groups import Groups, grouped, locate
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.stream import Chunk
from hymik._base.errors import InputError
from hymik._base.messages import counted, listing, shown
from hymik._base.options import one_of
from hymik._base.typing import Booleans, Floats, Sparse
from hymik._tables.columns import numbers


@dataclass(frozen=True, eq=False)
class Sums:
    matrix: Sparse  # (groups, rows)
    exposure: Floats  # at which each row's mean is taken
    defined: Booleans  # (groups)

    @classmethod
    def weighted(cls, groups: Groups, kept: Booleans, weights: Floats, exposure: Floats) -> "Sums":
        """A group with no kept row has no sum."""
        used = np.flatnonzero(kept & (weights != 0))
        shape = (len(groups), len(kept))
        matrix = sparse.csr_array((weights[used], (groups.codes[used], used)), shape)
        return cls(matrix, exposure, np.bincount(groups.codes[kept], minlength=len(groups)) > 0)

    @classmethod
    def totals(cls, rows: Rows, groups: Groups, kept: Booleans) -> "Sums":
        return cls.weighted(groups, kept, np.ones(len(rows)), rows.exposure)

    @classmethod
    def of(
        cls, rows: Rows, groups: Groups, kept: Booleans, quantity: str, standard: Any = None
    ) -> "Sums":
        if one_of("quantity", quantity, ("rate", "count")) == "count":
            if standard is not None:
                raise InputError(
                    "standard weights the strata's rates, so it cannot give a count. Leave it "
                    "out, or use quantity='rate'."
                )
            return cls.totals(rows, groups, kept)
        if standard is not None:
            return _standardised(rows, groups, kept, standard)
        exposed = kept & (rows.exposure > 0)
        sizes = np.bincount(groups.codes, rows.exposure * kept)[groups.codes]
        return cls.weighted(groups, exposed, 1 / np.where(exposed, sizes, 1), rows.exposure)

    def over(self, values: Floats) -> Floats:
        """(draws, groups), for values (draws, rows)."""
        return np.where(self.defined, (self.matrix @ values.T).T, np.nan)

    def __call__(self, chunk: Chunk) -> Floats:
        return self.over(chunk.expected(self.exposure))


def _standardised(rows: Rows, groups: Groups, kept: Booleans, standard: Any) -> Sums:
    """Σ_s w_s · rate_s in each group, where the w_s add up to one."""
    shares = _shares(standard)
    strata = grouped(list(standard.index.names), rows, "standard").among(kept)
    listed = locate(list(standard.index), strata.index)
    if twice := list(standard.index[(listed >= 0) & pd.Index(listed).duplicated()]):
        raise InputError(f"standard has {listing(twice)} more than once. Give each one weight.")
    if len(unlisted := np.setdiff1d(np.arange(len(strata)), listed)):
        raise InputError(
            f"standard lacks a weight for {_strata(strata.index[unlisted])} of the data. Give "
            "every stratum one, or zero to leave it out."
        )
    if (absent := (listed < 0) & (shares > 0)).any():
        raise InputError(
            f"The data have no row for {_strata(standard.index[absent])} of standard, so no rate "
            "is known there. Merge the standard's strata as the data do, or leave those out."
        )
    share = np.bincount(listed[listed >= 0], shares[listed >= 0], len(strata))
    kept = kept & (share[strata.codes] > 0)
    cell = pd.factorize(np.where(kept, groups.codes * len(strata) + strata.codes, -1))[0]
    exposure, sizes = rows.exposure, np.bincount(cell, rows.exposure)[cell]
    if rows.study.labels.family.scaled:
        # Nobody need live in a stratum for the model to know its rate.
        exposure = np.where(sizes > 0, exposure, 1)
        sizes = np.bincount(cell, exposure)[cell]
    _check_complete(groups, strata, share > 0, kept, kept & (sizes > 0))
    return Sums.weighted(groups, kept, share[strata.codes] / np.where(kept, sizes, 1), exposure)


def _shares(standard: Any) -> Floats:
    if not isinstance(standard, pd.Series) or None in standard.index.names:
        raise InputError(
            "standard takes a Series of weights whose index is named for the strata's columns, "
            "such as pd.Series({'0-64': 80_500, '65+': 19_500}).rename_axis('age')."
        )
    weights = numbers(standard.rename("standard"), "weight in", "Give numbers.")
    if (bad := ~np.isfinite(weights) | (weights < 0)).any():
        raise InputError(
            f"standard has a missing, infinite or negative weight for "
            f"{_strata(standard.index[bad])}. Give each stratum's standard population."
        )
    if not weights.any():
        raise InputError("standard has no positive weight. Give each stratum's population.")
    return weights / weights.sum()


def _check_complete(
    groups: Groups, strata: Groups, needed: Booleans, kept: Booleans, rated: Booleans
) -> None:
    pairs = np.unique(groups.codes[rated] * len(strata) + strata.codes[rated])
    found = np.bincount(pairs // len(strata), minlength=len(groups))
    present = np.bincount(groups.codes[kept], minlength=len(groups)) > 0
    if len(short := np.flatnonzero(present & (found < needed.sum()))):
        has = strata.codes[rated & (groups.codes == short[0])]
        lacking = strata.index[np.setdiff1d(np.flatnonzero(needed), has)]
        raise InputError(
            f"Not every stratum of standard has a rate in {counted('group', groups.index[short])}: "
            f"{shown(groups.index[short[0]])} lacks {_strata(lacking)}. Fit with rows for them, "
            "whose response may be missing, or use larger groups or fewer strata."
        )


def _strata(labels: pd.Index) -> str:
    return f"the {'stratum' if len(labels) == 1 else 'strata'} {listing(labels)}"
