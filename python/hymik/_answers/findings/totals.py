"""Groups' rates and counts, their ranks, and their ratios and differences."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.findings.groups import Groups, grouped, keys_of
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.stream import Chunk, Stream
from hymik._answers.findings.sums import Sums
from hymik._base.errors import InputError
from hymik._base.messages import counted
from hymik._base.options import one_of, whole
from hymik._base.typing import Booleans, Floats
from hymik._tables.frames import as_pandas


def aggregate(stream: Stream, by: Any, quantity: str, standard: Any) -> pd.DataFrame:
    rows = Rows.fitted(stream.fit.study)
    groups = grouped(by, rows)
    sums = Sums.of(rows, groups, rows.estimated(), quantity, standard)
    return stream.table(rows, sums, groups.index)


def ranks(stream: Stream, by: Any, quantity: str, standard: Any, top: int | None) -> pd.DataFrame:
    from scipy.stats import rankdata  # it is slow to import

    rows = Rows.fitted(stream.fit.study)
    if by is None and (by := rows.study.chosen.columns["area"]) is None:
        raise InputError("The model has no areas to rank. Name the groups with by=.")
    groups = grouped(by, rows)
    sums = Sums.of(rows, groups, rows.estimated(), quantity, standard)
    top = max(1, int(sums.defined.sum()) // 10) if top is None else whole("top", top)

    def ranked(chunk: Chunk) -> Floats:
        values = sums(chunk)
        # Groups that the model cannot tell apart tie, whatever the rounding of their sums.
        digits, exponents = np.frexp(values[:, sums.defined])
        values[:, sums.defined] = rankdata(-np.ldexp(digits.round(11), exponents), axis=1)
        return values

    def describe(values: Floats, run: slice) -> Floats:
        chance = np.where(sums.defined[run], (values <= top).mean(axis=0), np.nan)
        return np.column_stack([summaries.of_draws(values, whole=True), chance])

    table = stream.table(rows, ranked, groups.index, describe, ["p_top"])
    table.attrs["top"] = top
    return table


def contrast(
    stream: Stream,
    sides: tuple[Any, Any],
    between: Any,
    by: Any,
    kind: str,
    quantity: str,
    standard: Any,
) -> pd.DataFrame:
    ratio = one_of("kind", kind, ("ratio", "difference")) == "ratio"
    rows, first, second = (
        _new_sides(stream, sides) if between is None else _sides(stream, sides, between)
    )
    kept, within = rows.estimated(), grouped(by, rows)
    each = between is not None and sides[0] is None
    groups = grouped([*keys_of(by), *keys_of(between)], rows) if each else within
    if not each and keys_of(by):
        _check_both_sides(within, first, second)
    groups = groups.among(first)
    against = np.zeros(len(groups), dtype=np.int64)
    against[groups.codes[first]] = within.codes[first]
    upper = Sums.of(rows, groups, kept & first, quantity, standard)
    lower = Sums.of(rows, within, kept & second, quantity, standard)

    def compared(chunk: Chunk) -> Floats:
        return (np.divide if ratio else np.subtract)(upper(chunk), lower(chunk)[:, against])

    def describe(values: Floats, _: slice) -> Floats:
        above = (np.sign(values - ratio).mean(axis=0) + 1) / 2  # a tie counts half
        return np.column_stack([summaries.of_draws(values), above])

    return stream.table(rows, compared, groups.index, describe, ["p_above"])


def _sides(stream: Stream, sides: tuple[Any, Any], between: Any) -> tuple[Rows, Booleans, Booleans]:
    if any(map(_is_table, sides)):
        raise InputError("between chooses among the fitted rows. Leave it out for new rows.")
    rows = Rows.fitted(stream.fit.study)
    groups = grouped(between, rows, "between")
    first, second = (
        np.ones(len(rows), dtype=bool) if side is None else groups.members(side, role)
        for side, role in zip(sides, ("first", "second"), strict=True)
    )
    return rows, first, second


def _new_sides(stream: Stream, sides: tuple[Any, Any]) -> tuple[Rows, Booleans, Booleans]:
    """Read as one table, so that a new level that both have is drawn once."""
    if not all(map(_is_table, sides)):
        raise InputError(
            "contrast takes two tables of new rows, or groups of the fitted rows with the column "
            "that they are of, as in contrast(2020, 2010, between='year')."
        )
    study = stream.fit.study
    tables = {
        name: as_pandas(side, name) for name, side in zip(("first", "second"), sides, strict=True)
    }
    for name, table in tables.items():
        if table.empty:
            raise InputError(f"{name} has no rows. Give each side at least one.")
    rows = Rows.new(study, pd.concat(tables), noisy=False)
    if study.rows.lags:  # each side has its own history
        own = [Rows.new(study, table, noisy=False).places.covariates for table in tables.values()]
        rows = replace(rows, places=replace(rows.places, covariates=np.vstack(own)))
    first = np.arange(len(rows)) < len(tables["first"])
    return rows, first, ~first


def _is_table(side: Any) -> bool:
    return hasattr(side, "columns")


def _check_both_sides(groups: Groups, first: Booleans, second: Booleans) -> None:
    if not len(np.intersect1d(groups.codes[first], groups.codes[second])):
        raise InputError(
            f"None of the {counted('group', groups.index)} of by has rows on both sides. Group by "
            "something that the sides share."
        )
