"""Giving rows their population from a second table, and their expected counts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import listing, rows
from hymik._base.names import as_label, has_column
from hymik._base.typing import Floats, Integers
from hymik._tables.columns import check_table, distinct, find, refuse
from hymik._tables.covariates import FILL_IN, check_spelling
from hymik._tables.frames import as_pandas
from hymik._tables.labels import match_labels
from hymik._tables.marks import checked_marks
from hymik._tables.response import read_counts, read_exposure
from hymik._tables.spellings import read_ticks
from hymik._tables.time_parts import year_columns
from hymik._tables.totals import is_total


def expected_counts(
    data: Any,
    *,
    response: str,
    population: str,
    strata: str | Sequence[str] | None = (),
    suppressed: Mapping[Any, tuple[int, int]] | None = None,
) -> pd.Series:
    """Each row's expected count by indirect standardisation, to give to a model as `exposure`.

    It is the row's population times its stratum's rate, Σ response / Σ population over the whole
    table. A row with a missing response is left out of the rate, and gets an expected count too.

    Args:
        data: A long table, with its rows of zero cases.
        response: The column of counts.
        population: The column of people or person-years.
        strata: The columns, such as age and sex, whose combinations each have a rate.
        suppressed: As for `Model`. Such a count enters its stratum's rate as its bounds' middle.

    Returns:
        A Series called ``expected``, with the index of `data`.

    Raises:
        InputError: If a column cannot be used, or a stratum has no rate.
    """
    table = as_pandas(data)
    check_table(table)
    counts, lowest, highest = read_counts(
        find(table, response, "response"), checked_marks(suppressed)
    )
    people = read_exposure(find(table, population, "population"), np.fmax(counts, lowest))
    counts = np.fmax(counts, (lowest + highest) / 2)
    stratum = np.zeros(len(table), dtype=np.int64)
    for name in names_in(strata):
        codes, labels = stratum_labels(find(table, name, "strata"))
        stratum = pd.factorize(stratum * len(labels) + codes)[0]
    return pd.Series(
        _standardised(counts, people, stratum, table.index), table.index, name="expected"
    )


def _standardised(counts: Floats, people: Floats, stratum: Integers, index: pd.Index) -> Floats:
    known = ~np.isnan(counts)
    cases, at_risk = (np.bincount(stratum, np.where(known, x, 0)) for x in (counts, people))
    if (lacking := (at_risk[stratum] == 0) & (people > 0)).any():
        raise InputError(
            f"The stratum of {rows(index, lacking)} has no known count, and so no rate. "
            "Merge it with another, or remove those rows."
        )
    return people * (cases / np.where(at_risk > 0, at_risk, 1))[stratum]


def names_in(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if pd.api.types.is_list_like(given) else [given]


def key_labels(column: pd.Series, role: str) -> tuple[Integers, list[str]]:
    """Each row's code, and the labels as text."""
    codes, values = distinct(column)
    same, labels = pd.factorize(np.array([*map(as_label, values), None], dtype=object))
    refuse(column, same[codes] < 0, role, "is missing", FILL_IN)
    return same[codes], labels.tolist()


def stratum_labels(column: pd.Series) -> tuple[Integers, list[str]]:
    codes, labels = key_labels(column, "stratum")
    check_spelling("stratum", column.name, labels, "")
    totals = np.array(list(map(is_total, labels)))[codes] & (len(labels) > 1)
    refuse(column, totals, "stratum", "is a total", "Remove those rows: the others hold them.")
    return codes, labels


def with_population(
    table: pd.DataFrame, population: pd.DataFrame, keys: Sequence[Any], time: Any
) -> pd.DataFrame:
    """The table with the population's other columns, from the row that has the same `keys`.

    If the population has times, those match too; if it has only years, each time's year does.
    """
    pairs = [_matched(find(table, key, "strata"), find(population, key, "strata")) for key in keys]
    used = [find(population, key, "strata").name for key in keys]
    years = [name for name in year_columns(population.columns) if name not in used]
    if time is not None and (has_column(population, time) or years):
        theirs = find(population, time if has_column(population, time) else years[0], "time")
        pairs.append(_matched_times(find(table, time, "time"), theirs))
        used.append(theirs.name)
    pairs = pairs or [(np.zeros(len(table), np.int64), np.zeros(len(population), np.int64))]
    wanted, offered = (pd.MultiIndex.from_arrays(side) for side in zip(*pairs, strict=True))
    if (again := offered.duplicated()).any():
        raise InputError(
            f"The population has several rows for one {listing(used)} "
            f"({rows(population.index, again)}). Sum them, or use the column that tells them apart "
            "as a stratum."
        )
    if (lacking := (found := offered.get_indexer(wanted)) < 0).any():
        shown = table.loc[
            lacking, [find(table, n, "strata").name for n in [*keys, *names_in(time)]]
        ]
        absent = shown.drop_duplicates().itertuples(index=False, name=None)
        raise InputError(
            f"The population has no row for {listing(absent)}. Add it, or spell the labels alike "
            "in both tables."
        )
    others = [name for name in population if name not in used and not has_column(table, str(name))]
    return pd.concat([table, population[others].iloc[found].set_axis(table.index)], axis=1)


def _matched(ours: pd.Series, theirs: pd.Series) -> tuple[Integers, Integers]:
    (codes, labels), (known_codes, known) = key_labels(ours, "column"), key_labels(theirs, "column")
    return match_labels(labels, known, f"column {ours.name!r}")[codes], known_codes


def _matched_times(ours: pd.Series, theirs: pd.Series) -> tuple[Integers, Integers]:
    (codes, labels), (known_codes, known) = key_labels(ours, "time"), key_labels(theirs, "time")
    ticks = [each and f"{each.unit} {each.number}" for each in read_ticks([*labels, *known])]
    keys = [key or label for key, label in zip(ticks, [*labels, *known], strict=True)]
    if all(len(label) == 4 for label in known):  # years
        keys = [label[:4] for label in [*labels, *known]]
    same = pd.factorize(np.array(keys, dtype=object))[0]
    return same[codes], same[len(labels) + known_codes]
