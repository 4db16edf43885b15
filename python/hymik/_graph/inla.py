"""R-INLA's graph files: the number of nodes, then each node, its degree and its neighbours."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import counted, shown
from hymik._base.typing import Sparse

_MAGIC = b"\xff" * 4  # minus one
_FORMAT = (
    "An R-INLA graph holds the number of nodes, then for each node its number, "
    "how many neighbours it has, and their numbers."
)


def is_binary(raw: bytes) -> bool:
    return raw.startswith(_MAGIC)


def looks_like_inla(text: str) -> bool:
    """Only numbers, laid out as no edge list is: with the count first, and not in pairs."""
    bare = re.sub("#.*", "", text).strip()
    if not re.fullmatch(r"[0-9\s]+", bare.replace("e+05", "")):
        return False
    widths = [len(words) for line in bare.split("\n") if (words := line.split())]
    if len(widths) == 1:
        return widths[0] > 2
    islands = all(line.split()[1:] in ([], ["0"]) for line in bare.split("\n"))
    return widths[0] == 1 and (max(widths) > 2 or islands)


def parse_inla(text: str, path: Path) -> tuple[Sparse, list[str]]:
    """The matrix, with the nodes' numbers as labels, whether they start at 0 or at 1."""
    numbers, lines = _numbers(text, path)
    return _graph(numbers, path, lambda position: f"line {lines[position]}")


def parse_binary(raw: bytes, path: Path) -> tuple[Sparse, list[str]]:
    """The same numbers as 32-bit integers, in the byte order of the machine that wrote them."""
    if len(raw) % 4 or len(raw) < 8:
        raise InputError(f"{path} is a damaged or cut-off binary R-INLA graph. Write it again.")
    numbers = min((np.frombuffer(raw, f"{order}u4")[1:] for order in "<>"), key=np.max)
    return _graph(numbers.tolist(), path, lambda at: f"byte {4 * (at % len(numbers) + 1):,}")


def _graph(numbers: list[int], path: Path, place: Callable[[int], str]) -> tuple[Sparse, list[str]]:
    def fault(position: int, cause: str) -> InputError:
        return InputError(f"{path}, {place(position)}: {cause}. {_FORMAT}")

    size = numbers[0]
    # Before anything of that size is allocated: every record takes two numbers or more.
    if not 0 < 2 * size < len(numbers):
        raise fault(0, f"it claims {size:,} nodes, but {len(numbers) - 1:,} numbers follow")
    limits.check(path, size, "nodes", limits.AREAS, "Use larger areas.")
    starts: dict[int, int] = {}
    position = 1
    while len(starts) < size:
        if position + 2 > len(numbers) or position + 2 + numbers[position + 1] > len(numbers):
            raise fault(-1, f"the file ends after {len(starts):,} whole records of {size:,}")
        if starts.setdefault(numbers[position], position) != position:
            raise fault(position, f"node {numbers[position]} has a second record")
        position += 2 + numbers[position + 1]
    if position < len(numbers):
        raise fault(position, f"numbers remain after the last of the {size:,} records")

    base = 0 if 0 in starts else 1
    nodes = range(base, base + size)
    pairs: set[tuple[int, int]] = set()
    for node, start in starts.items():
        neighbours = numbers[start + 2 : start + 2 + numbers[start + 1]]
        if outside := [other for other in (node, *neighbours) if other not in nodes]:
            raise fault(start, f"found {counted('node', outside)} outside {base} to {nodes[-1]}")
        pairs.update((node - base, other - base) for other in neighbours)
    row, column = np.array(list(pairs), dtype=np.int32).reshape(-1, 2).T
    matrix = sparse.csr_array((np.ones(len(pairs)), (row, column)), shape=(size, size))
    return matrix, [str(node) for node in nodes]


def _numbers(text: str, path: Path) -> tuple[list[int], list[int]]:
    """Every number outside comments, and the line of each."""
    numbers, lines = [], []
    for line, content in enumerate(text.split("\n"), start=1):
        for word in content.partition("#")[0].split():
            # R prints 100000 as 1e+05.
            digits = word.replace("e+05", "00000") if len(word) == 5 else word
            if not (digits.isascii() and digits.isdigit() and len(digits) < 19):
                raise InputError(
                    f"{path}, line {line}: {shown(word)} is not a node or a count. {_FORMAT}"
                )
            numbers.append(int(digits))
            lines.append(line)
    if not numbers:
        raise InputError(f"{path} is empty. {_FORMAT}")
    return numbers, lines
