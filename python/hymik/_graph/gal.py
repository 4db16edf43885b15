"""GAL files, as GeoDa, spdep and PySAL write them."""

from pathlib import Path

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import shown
from hymik._base.typing import Sparse
from hymik._graph.edges import lists_to_adjacency

_FORMAT = (
    "A GAL file has a header with the number of areas, then for each area a line with its label "
    "and how many neighbours it has, and a line with their labels. Labels have no spaces."
)


def parse_gal(text: str, path: Path) -> tuple[Sparse, list[str]]:
    """The matrix, with the labels as they are written, in the order of their records."""
    lines = ((n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.split()))

    def fault(line: int, cause: str) -> InputError:
        return InputError(f"{path}, line {line}: {cause}. {_FORMAT}")

    def count(line: int, word: str) -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise fault(line, f"{shown(word)} is not a count")
        return int(word)

    first, header = next(lines, (1, []))
    if not header:
        raise InputError(f"{path} is empty. {_FORMAT}")
    # GeoDa's header is "0 count layer column".
    size = count(first, header[1] if len(header) > 1 and header[0] == "0" else header[0])
    limits.check(path, size, "areas by its header", limits.AREAS, "Check the first line.")
    lists: dict[str, list[str]] = {}
    for line, words in lines:
        if len(words) != 2:
            raise fault(line, f"{shown(' '.join(words))} is not a label and a count")
        label, degree = words[0], count(line, words[1])
        if label in lists:
            raise fault(line, f"area {shown(label)} has a second record")
        lists[label] = []
        while len(lists[label]) < degree and (more := next(lines, None)):
            lists[label] += more[1]
        if len(lists[label]) != degree:
            raise fault(line, f"area {shown(label)} does not have the {degree:,} neighbours stated")
    if len(lists) != size:
        raise fault(first, f"it claims {size:,} areas, but {len(lists):,} follow")
    return lists_to_adjacency(lists, path)
