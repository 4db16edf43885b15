"""The printed summary of a fit."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hymik._model.description import Description


def summary(
    description: Description,
    blocks: Iterable[list[str]],
    ending: list[str],
    notes: Iterable[str],
) -> str:
    """The model, some blocks of lines, the priors, the `ending`, and the notes."""
    lines = [*description.lines(), ""]
    for block in blocks:
        lines += [*block, ""]
    lines += [*description.prior_lines(), "", *ending]
    for note in notes:
        lines += textwrap.wrap(f"Note: {note}", 90, subsequent_indent="  ")
    return "\n".join(lines)


def outcome(diagnostics: Mapping[str, Any]) -> str:
    doubts = "; ".join(diagnostics["warnings"])
    return f"NOT CONVERGED ({doubts})" if doubts else "Converged"


def table_lines(title: str, table: pd.DataFrame) -> list[str]:
    """A table in which each row shows the digits that its sd supports."""
    cells = [[title, *table.columns]]
    for name, row in table.iterrows():
        cells.append([f"  {name}", *(rounded(value, row["sd"]) for value in row)])
    first = max(len(row[0]) for row in cells)
    width = 2 + max(len(cell) for row in cells for cell in row[1:])
    return [row[0].ljust(first) + "".join(cell.rjust(width) for cell in row[1:]) for row in cells]


def rounded(value: float, sd: float) -> str:
    if value == 0 or not 1e-6 < sd < 1e6:
        return f"{value:.4g}"
    smallest = min(sd, abs(value)) if value > 0 and sd > 1 else sd
    return f"{value:.{min(max(2 - math.floor(math.log10(smallest)), 0), 8)}f}"
