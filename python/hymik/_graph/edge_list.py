"""Edge lists: an area and one of its neighbours on each line."""

import re
from pathlib import Path
from unicodedata import normalize

from hymik._base.errors import InputError
from hymik._base.messages import counted, folded, listing
from hymik._base.notices import notice
from hymik._base.typing import Sparse
from hymik._files.delimited import Record, split
from hymik._graph.edges import edges_to_adjacency
from hymik._tables.labels import essence
from hymik._tables.totals import is_total

_FORMAT = "An edge list has two columns, area and neighbour; an island's neighbour is empty."
_LONE = re.compile(r"\w[\w.-]*")
# Not NA, which is Namibia, nor Nan, which is in Thailand.
_NO_LABEL = re.compile(r"NaN|nan|N/A|n/a|NULL|<NA>|#N/A|#[A-Z/0]+[!?]")
_DENIAL = re.compile(r"0([.,]0*)?|false|no", re.IGNORECASE)
_WORD = r"(area|neighbou?r|region|node|from|to|source|target|origin|destination|focal|id|code)s?"
_HEADING = re.compile(rf"{_WORD}([ _.]?{_WORD})?([ _.]?[12]|[ _.][abij])?", re.IGNORECASE)


def parse_edge_list(text: str, path: Path) -> tuple[Sparse, list[str]]:
    """The matrix, with the labels in order of first appearance."""
    records = split(normalize("NFC", text).encode(), path)
    if all(len(cells) == 1 for _, cells in records):
        raise InputError(f"{path} has only one column. {_FORMAT}")
    if records[0].cells[0] == "" and len(records[0].cells) == 3:
        # R and pandas save row numbers in a first column that has no name.
        records = [Record(line, cells[1:] or cells) for line, cells in records]
    records = _as_digits(_below_header(_first_two_columns(records, path), path), path)
    faults = {
        "there are more than two cells": [line for line, cells in records if any(cells[2:])],
        "the area is empty": [line for line, cells in records if not cells[0]],
        # A lone word is an island without its comma; anything else is a note.
        "there is only one cell": [
            line for line, cells in records if len(cells) == 1 and not _LONE.fullmatch(cells[0])
        ],
        "an area is its own neighbour": [
            line for line, cells in records if cells[:1] == cells[1:2]
        ],
        "a label is a missing value or an error": [
            line for line, cells in records if any(map(_NO_LABEL.fullmatch, cells))
        ],
        "a row of totals is not an area": [
            line for line, cells in records if is_total(cells[0]) and not any(cells[1:])
        ],
        "the header is repeated": [line for line, cells in records if _is_heading(cells, True)],
    }
    for fault, lines in faults.items():
        if lines:
            raise InputError(f"{path}, {counted('line', lines)}: {fault}. {_FORMAT}")
    if not records:
        raise InputError(f"{path} has a header but no areas. {_FORMAT}")
    pairs = [cells[:2] for _, cells in records if any(cells[1:])]
    linked = {label for pair in pairs for label in pair}
    if torn := [each for each in records if not any(each.cells[1:]) and each.cells[0] in linked]:
        raise InputError(
            f"{path}, {counted('line', (each.line for each in torn))}: an empty neighbour declares "
            f"an island, but other lines give neighbours to {listing(e.cells[0] for e in torn)}. "
            "Fill in the neighbour or remove the line."
        )
    areas = dict.fromkeys(label for _, cells in records for label in cells if label)
    _check_na(pairs, path)
    first: dict[str, str] = {}
    for label in areas:
        if (other := first.setdefault(essence(folded(label)), label)) != label:
            notice(f"{path} has both {other!r} and {label!r}, which were kept as two areas.")
            break
    return edges_to_adjacency(pairs, areas)


def _first_two_columns(records: list[Record], path: Path) -> list[Record]:
    """Skip further columns, if the header is plain and they cannot change who is a neighbour."""
    header, body = records[0].cells, records[1:]
    if not (_is_heading(header, True) and any(header[2:])):
        return records
    if any(len(cells) != len(header) for _, cells in body):
        return records
    areas = {label for _, cells in body for label in cells[:2] if label}
    rest = {cell for _, cells in body for cell in cells[2:]}
    if any(_DENIAL.fullmatch(cell) for cell in rest) or (rest - {""} <= areas and rest - {"", "1"}):
        return records
    notice(f"{path}: every line is a pair of neighbours, and {listing(header[2:])} was not used.")
    return [Record(line, cells[:2]) for line, cells in records]


def _as_digits(records: list[Record], path: Path) -> list[Record]:
    """Undo number formats: pandas writes 1001.0 for 1001 if an island's neighbour is empty."""
    labels = {cell for _, cells in records for cell in cells if cell}
    dressed = [label for label in labels if not (label.isascii() and label.isdigit())]
    numbers = {
        label: re.fullmatch(r"([0-9]*)\.([0-9]*)", essence(normalize("NFKC", label)))
        for label in dressed
    }
    digits = {label: match[1] or "0" for label, match in numbers.items() if match}
    if not digits or any(match and match[2] for match in numbers.values()):
        return records  # codes such as 1.0, 1.1 and 1.2 are not whole numbers
    notice(f"{path}: labels such as {min(digits)!r} were read as whole numbers.")
    return [Record(line, [digits.get(cell, cell) for cell in cells]) for line, cells in records]


def _check_na(pairs: list[list[str]], path: Path) -> None:
    """R writes an island's empty neighbour as NA, which would join all islands to one area."""
    linked = {label for pair in pairs if pair[1] != "NA" for label in pair}
    beside = [area for area, neighbour in pairs if neighbour == "NA"]
    if beside and linked.isdisjoint([*beside, "NA"]):
        raise InputError(
            f"{path} gives NA as the only neighbour of {listing(beside)}. For an island, leave "
            "the neighbour empty (na='' in R); if NA is an area, put it first on the line."
        )


def _below_header(records: list[Record], path: Path) -> list[Record]:
    """The records after the header and any title above it, or all if there is no header."""
    start = next((i for i, (_, cells) in enumerate(records) if any(cells[1:])), None)
    if start is None or any(records[start].cells[2:]):
        return records
    line, first = records[start].line, records[start].cells[:2]
    rest = records[start + 1 :]
    others = {label for _, cells in rest for label in cells if label}
    if _is_heading(first, True):
        if first[0].lower().startswith("neighbo"):
            return [Record(line, [*cells[1::-1], *cells[2:]]) for line, cells in rest]
        return rest
    if others.intersection(first) or not others:
        return records
    # Two names that occur nowhere else are a header, or a component of two areas.
    alike = {_shape(label) for label in first} <= {_shape(label) for label in others}
    if alike and all(len(label) <= 2 or _has_digit(label) for label in first):
        return records
    if any(label[:1].isdigit() for label in first):
        return records
    if _is_heading(first, False) or all(map(_has_digit, others)):
        return rest
    raise InputError(
        f"{path}, line {line}: {listing(first)} may be a header or two neighbouring areas. "
        "Start the file with the header area,neighbour, in place of this line or above it."
    )


def _is_heading(cells: list[str], strictly: bool) -> bool:
    """Whether both cells are usual column names; strictly, ones that no area would have."""
    named = len(cells) > 1 and all(_HEADING.fullmatch(cell) for cell in cells[:2])
    return named and not (strictly and (_has_digit("".join(cells)) or len(cells[0] + cells[1]) < 6))


def _has_digit(label: str) -> bool:
    return any(map(str.isdigit, label))


def _shape(label: str) -> str:
    """The label with each run of digits as one 0, so that county03 and county11 are alike."""
    return re.sub(r"\d+", "0", label) if _has_digit(label) else "text"
