"""Telling the notes below a table from its last rows."""

import re
from collections import Counter
from collections.abc import Sequence

from hymik._base.messages import listing
from hymik._base.notices import notice
from hymik._files.delimited import Record

MOST = 400  # the notes are among this many last records
_PROSE = re.compile(r"[^\W\d][ :]|^[`#*\u00a9\u2020]|^\(\w+[ )]")
_LABEL = re.compile(r"^\D{2,40}:( |$)|^[#*\u00a9\u2020]")  # as "Source:" is
_RULE = re.compile(r"[-=_*~`+|\u2013\u2014\u2500 ]{3,}")
_DIGIT = re.compile(r"\d")


def is_rule(record: Record) -> bool:
    """A line of dashes or the like."""
    return all(map(_RULE.fullmatch, _texts(record).values()))


def count_footnotes(
    head: Sequence[Record], tail: Sequence[Record], names: list[str], source: object
) -> int:
    """How many of the last records are notes, by comparison with the table's first rows.

    They start with a rule or with prose, and none is like a row: a row has digits where the first
    rows have them.
    """
    rows, width = [_texts(record) for record in head], sum(map(bool, names))
    rows = [row for row in rows if len(row) > 1]
    digits = Counter(i for row in rows for i, text in row.items() if _DIGIT.search(text))
    numeric = {i for i, count in digits.items() if 2 * count > len(rows)}
    labelled = 2 * sum(bool(_LABEL.search(row[min(row)])) for row in rows) > len(rows)
    start = len(tail)
    for position in reversed(range(len(tail))):
        texts = _texts(tail[position])
        first = texts[min(texts)]
        filled = [bool(_DIGIT.search(texts.get(i, ""))) for i in numeric]
        whole = len(texts) > 1 and all(filled)
        if is_rule(tail[position]) or (_LABEL.search(first) and not (labelled or whole)):
            start = position
        elif len(texts) > 1 and (whole or any(filled)):
            break
        # Beside one other column, a lone name is an area without a value.
        elif width > 2 and len(texts) < width and _PROSE.search(first):
            start = position
    if notes := [next(iter(_texts(each).values())) for each in tail[start:] if not is_rule(each)]:
        notice(
            f"{source}: the notes from line {tail[start].line} on were skipped ({listing(notes)})."
        )
    return len(tail) - start


def _texts(record: Record) -> dict[int, str]:
    return {position: str(cell) for position, cell in enumerate(record.cells) if cell != ""}
