"""What a covariate does: its effect at each value, and the counts that are due to it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hymik._answers.findings.covariate import Covariate
from hymik._answers.findings.groups import grouped
from hymik._answers.findings.ratios import ratio_name
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.stream import Chunk, Stream
from hymik._answers.findings.sums import Sums
from hymik._base.errors import InputError
from hymik._base.options import one_of
from hymik._base.typing import Floats, Integers, Sparse
from hymik._model.places import Places
from hymik._model.predictors import distinct_rows
from hymik._tables.columns import distinct

_ROWS = 1 << 19  # that are read at once


def curve(
    stream: Stream, column: Any, at: Any, reference: Any, given: Any, quantity: str
) -> pd.DataFrame:
    study = stream.fit.study
    if one_of("quantity", quantity, ("predictor", "ratio")) == "ratio":
        quantity = ratio_name(study)
    covariate = Covariate(study, column)
    values = covariate.spread() if at is None else covariate.checked(_listed(at, "at"), "at")
    reference = covariate.usual() if reference is None else _single(reference, "reference")
    base = covariate.checked([reference], "reference")
    effect = _Effect(covariate, values.append(base), given)
    index = values.rename(column)
    if covariate.lags:
        lags = pd.Index([*range(len(effect.lagged) - 1), "all"], dtype=object, name="lag")
        index = pd.MultiIndex.from_product([index, lags])

    def drawn() -> Iterator[tuple[Integers, Floats]]:
        for draws, outputs, thetas in stream.batches():
            change = effect(outputs, thetas)
            yield draws, change if quantity == "predictor" else np.exp(change)

    table = stream.summarised(drawn, index)
    table.attrs = {"reference": base.tolist()[0], "quantity": quantity}
    return table


class _Effect:
    """The change in the predictor from the last of some values to each of the others.

    It is linear in the outputs, and averaged over the rows where it depends on other columns.
    """

    def __init__(self, covariate: Covariate, values: pd.Index, given: Any) -> None:
        self._covariate, self._where = covariate, covariate.study.labels.outputs
        table, shares = _typical_rows(covariate, given)
        parts, size = [], max(1, _ROWS // len(table))
        for start in range(0, len(values), size):
            some = values[start : start + size]
            rows = np.arange(len(some) * len(table))
            places = covariate.places(table.iloc[rows % len(table)], some[rows // len(table)])
            mean = sparse.csr_array((shares[rows % len(table)], (rows // len(table), rows)))
            parts.append([sparse.csr_array(mean @ each) for each in self._designs(places)])
        self._offsets, self._fixed, *self._terms = (
            sparse.vstack(each, format="csr") for each in zip(*parts, strict=True)
        )
        # (lags and then their sum, values, covariates)
        last = max((lag.lags for lag, *_ in covariate.lags), default=-1)
        self.lagged = np.zeros((last + 2, *self._fixed.shape))
        for lag, basis, columns in covariate.lags:
            surface = np.einsum(
                "va,lb->lvab", basis.in_value(values.to_numpy(float)), basis.in_lag()
            )
            self.lagged[: lag.lags + 1, :, columns] = surface.reshape(*surface.shape[:2], -1)
        self.lagged[-1] = self.lagged.sum(axis=0)

    def _designs(self, places: Places) -> Iterator[Floats | Sparse]:
        """The offsets, the covariates, and each term's effects under each of its loadings."""
        yield (np.zeros(len(places)) if places.offsets is None else places.offsets)[:, None]
        yield places.covariates
        rows = np.arange(len(places))
        for term in self._covariate.terms:
            copies, where = 1, term.effect_of(places)
            if term.shared is not None:
                copies = len(term.shared.labels)
                where = where + term.shared.level_of(places) * term.effects
            shape = (len(places), copies * term.effects)
            yield sparse.csr_array((term.weight_of(places), (rows, where)), shape)

    def __call__(self, outputs: Floats, thetas: Floats) -> Floats:
        problem, slopes = self._covariate.study.problem, outputs[:, self._where["fixed"]][:, 1:]
        now = self._offsets.toarray() + self._fixed @ slopes.T
        for term, design in zip(self._covariate.terms, self._terms, strict=True):
            own = thetas[:, problem.runs[problem.terms.index(term)]]
            loadings = np.insert(own[:, term.loadings], 0, 1, axis=1)
            loaded = loadings[:, :, None] * outputs[:, None, self._where[term.name]]
            now += design @ loaded.reshape(len(outputs), -1).T
        total = np.einsum("lvp,dp->dvl", self.lagged, slopes)
        total[:, :, [0, -1]] += now.T[:, :, None]  # once only, if those are one and the same
        return (total[:, :-1] - total[:, -1:]).reshape(len(outputs), -1)


def _typical_rows(covariate: Covariate, given: Any) -> tuple[pd.DataFrame, Floats]:
    """A row for each setting of the columns that matter, and its share of the data."""
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError("given takes a value for each of some columns, such as {'sex': 'f'}.")
    table = covariate.data.copy(deep=False)
    for name, value in given.items():
        other = Covariate(covariate.study, name)
        if other.name == covariate.name:
            raise InputError(f"given holds {name!r}, the curve's own column. Use at= for that.")
        table[other.name] = other.checked([_single(value, "given")], "given").repeat(len(table))
    codes = [distinct(table[name])[0] for name in covariate.partners]
    setting, examples = distinct_rows(np.zeros(len(table), dtype=np.int64), codes)
    return table.iloc[examples], np.bincount(setting) / len(table)


def attributable(
    stream: Stream, column: Any, reference: Any, by: Any, quantity: str
) -> pd.DataFrame:
    fraction = one_of("quantity", quantity, ("count", "fraction")) == "fraction"
    rows = Rows.fitted(study := stream.fit.study)
    if not study.labels.family.counts:
        raise InputError(
            "A Gaussian response is not a count, so none of it can be attributed. Use "
            "fit.curve(column) for the difference that a covariate makes."
        )
    covariate, groups = Covariate(study, column), grouped(by, rows)
    if isinstance(reference, pd.Series):
        if not reference.index.equals(rows.index):
            raise InputError("A Series as reference needs the data's index. Make it from the data.")
        # Only a lag's column has gaps, which no row with an estimate reads.
        values = covariate.checked(
            reference.mask(covariate.column.isna(), covariate.usual()), "reference"
        )
    else:
        values = covariate.checked([_single(reference, "reference")], "reference").repeat(len(rows))
    sums, other = Sums.totals(rows, groups, rows.estimated()), covariate.everywhere(values)
    both = replace(
        rows,
        index=pd.RangeIndex(2 * len(rows)),
        places=replace(rows.places, numbers=_weights(rows.places, other)).followed_by(other),
        exposure=np.tile(rows.exposure, 2),
        predictors=None,
    )

    def due(chunk: Chunk) -> Floats:
        actual, otherwise = map(sums.over, np.split(chunk.expected(both.exposure), 2, axis=1))
        return 1 - otherwise / actual if fraction else actual - otherwise

    return stream.table(both, due, groups.index)


def _weights(fitted: Places, new: Places) -> dict[str, Floats]:
    """New rows keep no numbers for the columns that are cut into bins."""
    return {name: fitted.numbers[name] for name in new.numbers}


def _listed(values: Any, role: str) -> list[Any]:
    listed = list(values) if pd.api.types.is_list_like(values) else [values]
    return [_single(value, f"each entry of {role}") for value in listed]


def _single(value: Any, role: str) -> Any:
    if pd.api.types.is_list_like(value):
        raise InputError(f"{role} takes a single value, not a {type(value).__name__}.")
    return value
