"""Area labels, which are always text."""

import re
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import LINE, counted, listing, nearest, rows, shown
from hymik._base.names import as_label
from hymik._base.notices import notice
from hymik._base.typing import Integers
from hymik._tables.columns import distinct, is_numeric
from hymik._tables.totals import is_total

_NUMERAL = re.compile(r"([0-9]+)(?:\.([0-9]*))?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,. '])[0-9]{3}(?:\1[0-9]{3})*")
_EXPONENT = re.compile(r"([0-9])(?:\.([0-9]+))?([eE])\+([0-9]{1,2})")
_AS_TEXT = "read and save the labels as text (labels= in hymik.read_table, dtype=str in pandas)"


def essence(label: str) -> str:
    """What survives of a label that was stored as a number, padded, or saved on a Mac."""
    text = _visible(label)
    if match := _GROUPED.fullmatch(text):
        text = text.replace(match[1], "")
    elif match := _EXPONENT.fullmatch(text):
        digits, shift = match[2] or "", int(match[4])
        # A spreadsheet's 1.23E+11 has lost digits. R's 1e+05 has not, if it has at most 15.
        if len(digits) >= shift or (match[3] == "e" and shift < 15):
            text = f"{match[1]}{digits[:shift].ljust(shift, '0')}.{digits[shift:]}"
    if match := _NUMERAL.fullmatch(text):
        return f"{match[1].lstrip('0')}.{(match[2] or '').rstrip('0')}"
    return text


def match_labels(
    labels: Sequence[str], known: Sequence[str], source: str, numeric: bool = False
) -> Integers:
    """Each label's position among the known ones, or -1. Only a sole near match is taken.

    If the labels were `numeric`, even an exact match must be the only one: 1 may have been 01.
    """
    place = {label: position for position, label in enumerate(known)}
    positions = np.array([place.get(label, -1) for label in labels], dtype=np.int64)
    doubtful = range(len(labels)) if numeric else np.flatnonzero(positions < 0).tolist()
    alike: dict[str, list[str]] = {}
    for label in known if doubtful else ():
        alike.setdefault(essence(label), []).append(label)
    repaired = []
    for i in doubtful:
        matches = alike.get(essence(labels[i]), [])
        if len(matches) > 1:
            raise InputError(
                f"The label {shown(labels[i])} of {source} could be any of {listing(matches)}. "
                f"It may have lost leading zeros: {_AS_TEXT}."
            )
        if matches:
            positions[i] = place[matches[0]]
            if _visible(matches[0]) != _visible(labels[i]):
                repaired.append((labels[i], matches[0]))
    if repaired and positions.min() >= 0:
        notice(
            f"Labels of {source} that differ only by leading zeros or number format were matched: "
            f"{repaired[0][0]!r} as {repaired[0][1]!r} ({len(repaired):,} in all)."
        )
    return positions


def area_positions(column: pd.Series, areas: list[str]) -> Integers:
    """Each row's position among the graph's areas."""
    codes, values = distinct(column)
    read = [as_label(value) for value in values]
    if None in read or codes.min() < 0:
        missing = np.array([*(label is None for label in read), True])[codes]
        keep = "pandas.read_csv needs keep_default_na=False, and hymik.read_table needs labels="
        from_text = column.index.name == LINE and not is_numeric(column)
        raise InputError(
            f"The area column {column.name!r} is missing in {rows(column.index, missing)}. "
            "Fill in the label, also under merged cells, or remove rows of totals or units."
            + ("" if from_text else f" To keep an area called NA, {keep}.")
        )
    labels = [str(label) for label in read]
    positions = match_labels(labels, areas, f"column {column.name!r}", is_numeric(column))
    if positions.min() < 0:
        raise _unknown(column, labels, areas, codes, positions)
    return positions[codes]


def hint(unknown: Sequence[str], known: Sequence[str]) -> str:
    """The nearest known labels to the first few unknown ones."""
    near = {label: nearest(label, known) for label in unknown[:3]}
    found = [f"to {shown(label)}: {listing(each)}" for label, each in near.items() if each]
    return f"Nearest {'; '.join(found)}." if found else f"It has {listing(known)}."


def _unknown(
    column: pd.Series, labels: list[str], areas: list[str], codes: Integers, positions: Integers
) -> InputError:
    unknown = np.flatnonzero(positions < 0).tolist()
    if totals := [i for i in unknown if is_total(labels[i])]:
        return InputError(
            f"Column {column.name!r} has {listing(labels[i] for i in totals)} in "
            f"{rows(column.index, np.isin(codes, totals))}, which is a row of totals "
            "and not an area. Remove it."
        )
    names = [labels[i] for i in unknown]
    advice = hint(names, areas)
    if names == [str(len(areas))] and "0" in areas:
        advice = "The graph counts its areas from 0, and the data seem to count from 1."
    return InputError(
        f"The graph lacks {counted('area', names)} of column {column.name!r} "
        f"({rows(column.index, positions[codes] < 0)}). {advice} "
        "Correct the labels, add the areas to the graph, or remove those rows."
    )


def _visible(label: str) -> str:
    return " ".join(normalize("NFC", label).split())
