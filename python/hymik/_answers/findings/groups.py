"""Which group each row is in, from columns, mappings over the areas, or Series over the rows."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.findings.rows import Rows
from hymik._base.errors import InputError
from hymik._base.messages import counted, folded, listing
from hymik._base.names import as_label, has_column
from hymik._base.typing import Booleans, Integers
from hymik._tables.columns import is_numeric
from hymik._tables.covariates import spelled
from hymik._tables.labels import match_labels
from hymik._tables.levels import Levels, read_labels

Key = Hashable | Mapping[Any, Any] | pd.Series
By = Key | Sequence[Key]


@dataclass(frozen=True, eq=False)
class Groups:
    """Those that have a row, in the order of their keys' levels."""

    index: pd.Index
    codes: Integers  # (rows) positions in `index`

    def __len__(self) -> int:
        return len(self.index)

    def among(self, kept: Booleans) -> "Groups":
        """Only the groups of some rows. The other rows' codes mean nothing."""
        present = np.bincount(self.codes[kept], minlength=len(self)) > 0
        return Groups(self.index[present], np.maximum(np.cumsum(present) - 1, 0)[self.codes])

    def members(self, wanted: Any, role: str) -> Booleans:
        """The rows of one group, or of a list of groups."""
        single = not pd.api.types.is_list_like(wanted)
        single |= isinstance(wanted, tuple) and self.index.nlevels > 1
        if not (labels := [wanted] if single else list(wanted)):
            raise InputError(f"{role} names no group. Choose from {listing(self.index)}.")
        if ((found := locate(labels, self.index)) < 0).any():
            unknown = counted("group", (labels[i] for i in np.flatnonzero(found < 0)))
            raise InputError(
                f"{role} names the {unknown}, which no row has. Choose from {listing(self.index)}."
            )
        return np.isin(self.codes, found)


def keys_of(by: Any) -> list[Any]:
    return [] if by is None else list(by) if isinstance(by, list | tuple) else [by]


def grouped(by: Any, rows: Rows, role: str = "by") -> Groups:
    """With no key, all rows are in the group "all"."""
    if not (keys := keys_of(by)):
        return Groups(pd.Index(["all"]), np.zeros(len(rows), dtype=np.int64))
    levels = [_levels(key, rows, role) for key in keys]
    names = [each.labels.name for each in levels]
    if twice := [name for i, name in enumerate(names) if name in names[:i]]:
        raise InputError(
            f"{role} has {twice[0]!r} twice. Name each column once, and give a second mapping as "
            "a Series with a name of its own."
        )
    codes = np.zeros(len(rows), dtype=np.int64)
    for each in levels:
        _, first, codes = np.unique(codes * len(each.labels) + each.codes, True, True)
    parts = [each.labels[each.codes[first]] for each in levels]
    return Groups(pd.MultiIndex.from_arrays(parts) if len(parts) > 1 else parts[0], codes)


def locate(labels: Sequence[Any], index: pd.Index) -> Integers:
    """Each label's position or -1, whether it is written 2020 or "2020", as text or as a date."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    known = {tuple(map(spelled, each)): i for i, each in enumerate(zip(*levels, strict=True))}

    def position(label: Any) -> int:
        parts = label if isinstance(label, tuple) else (label,)
        if len(parts) != len(levels):
            return -1
        return known.get(tuple(map(_spelled_for, parts, levels)), -1)

    return np.array([position(label) for label in labels], dtype=np.int64)


def _spelled_for(label: Any, level: pd.Index) -> str:
    if isinstance(level, pd.DatetimeIndex | pd.PeriodIndex):
        with suppress(TypeError, ValueError):
            label = pd.Index([str(label)]).astype(level.dtype)[0]
    return spelled(label)


def role_of(name: Any, rows: Rows) -> str | None:
    """ "area" or "time" for the model's own column, or for that word if no column has it."""
    taken = rows.table is not None and has_column(rows.table, str(name))
    for role in ("area", "time"):
        own = rows.study.chosen.columns[role]
        if own is None:
            continue
        if name == own or (name == role and not taken):
            return role
        other = rows.table is not None and name != own and name in rows.table and own in rows.table
        if folded(str(name)) == folded(str(own)) and not other:
            return role
    return None


def _levels(key: Any, rows: Rows, role: str) -> Levels:
    if isinstance(key, Mapping):
        return _mapped(pd.Series(list(key.values()), list(key), dtype=object), rows, role)
    if isinstance(key, pd.Series):
        return _of_series(key, rows, role)
    if not isinstance(key, Hashable):
        raise InputError(
            f"{role} takes a column, a mapping from area to group, or a list of those, not a "
            f"{type(key).__name__}."
        )
    fitted, own = rows.study.rows, role_of(key, rows)
    if own == "area" and fitted.areas is not None:
        return Levels(fitted.areas.rename(key), rows.places.area)
    if own == "time" and fitted.times is not None:
        if rows.places.time.max() < len(fitted.times):
            return Levels(fitted.times.rename(key), rows.places.time)
        _, first, codes = np.unique(rows.places.time, True, True)
        column = rows.column(rows.study.chosen.columns["time"], role)
        return Levels(pd.Index(column.iloc[first], name=key), codes)
    return _named(read_labels(rows.column(key, role)), key)


def _of_series(series: pd.Series, rows: Rows, role: str) -> Levels:
    """By row if it has the rows' index, and else by area."""
    name: Any = "group" if series.name is None else series.name
    areas = rows.study.rows.areas
    if not series.index.equals(rows.index):
        return _mapped(series, rows, role)
    if areas is not None and len(series) <= len(areas):
        as_areas = areas.get_indexer(pd.Index([as_label(key) for key in series.index]))
        if as_areas.min() >= 0 and not np.array_equal(as_areas, rows.places.area):
            raise InputError(
                f"The index of the Series in {role} could mean the rows or the areas. Give a "
                "column's name, or a dict from area to group."
            )
    return _named(read_labels(series.rename(name)), name)


def _mapped(series: pd.Series, rows: Rows, role: str) -> Levels:
    """Keys that are not on the map are passed over, as those of a national table would be."""
    if (areas := rows.study.rows.areas) is None:
        raise InputError(
            f"{role} maps areas to groups, but the model has no areas. Give a column, or a "
            "Series with the data's index."
        )
    keys, name = series.index, "region" if series.name is None else series.name
    texts = [as_label(key) or "" for key in keys]
    at = match_labels(texts, areas.tolist(), role, is_numeric(keys.to_series()))
    given = (at >= 0) & np.array([as_label(value) is not None for value in series], dtype=bool)
    if len(lacking := np.setdiff1d(rows.places.area, at[given])):
        raise InputError(
            f"{role} gives no group for {counted('area', areas[lacking])}. Map every area's label "
            "to its group."
        )
    found, at = read_labels(series[given].infer_objects().rename(name)), at[given]
    home = np.zeros(len(areas), dtype=np.int64)
    home[at] = found.codes
    if len(torn := np.unique(at[home[at] != found.codes])):
        raise InputError(
            f"{role} puts {counted('area', areas[torn])} in more than one group. Give each one."
        )
    return _named(Levels(found.labels, home[rows.places.area]), name)


def _named(levels: Levels, name: Any) -> Levels:
    return Levels(levels.labels.rename(name), levels.codes)
