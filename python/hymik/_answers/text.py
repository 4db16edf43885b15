"""The printed summary of a fit."""

import math
import textwrap
from typing import TYPE_CHECKING

import pandas as pd

from hymik._model.description import Description

if TYPE_CHECKING:
    from hymik._api.fit import Fit


def summary(fit: "Fit", description: Description) -> str:
    facts = fit.diagnostics
    split = f", split {facts['split']}" if facts["split"] else ""
    doubts = "; ".join(facts["warnings"])
    outcome = "Converged" if fit.converged else f"NOT CONVERGED ({doubts})"
    lines = [
        *description.lines(),
        "",
        *table_lines("Fixed effects", fit.fixed),
        "",
        *table_lines("Hyperparameters", fit.hyperparameters),
        "",
        *description.prior_lines(),
        "",
        f"Log marginal likelihood: {fit.log_marginal_likelihood:,.2f}",
        f"{outcome} in {fit.timings['total']:.2f} s: method {facts['method']}{split}, "
        f"{facts['constraints_kriged']:,} constraints kriged, integration {facts['integration']}",
    ]
    for note in description.notes:
        lines += textwrap.wrap(f"Note: {note}", 90, subsequent_indent="  ")
    return "\n".join(lines)


def table_lines(title: str, table: pd.DataFrame) -> list[str]:
    """A table in which each row shows the digits that its sd supports."""
    cells = [[title, *table.columns]]
    for name, row in table.iterrows():
        cells.append([f"  {name}", *(_rounded(value, row["sd"]) for value in row)])
    first = max(len(row[0]) for row in cells)
    width = 2 + max(len(cell) for row in cells for cell in row[1:])
    return [row[0].ljust(first) + "".join(cell.rjust(width) for cell in row[1:]) for row in cells]


def _rounded(value: float, sd: float) -> str:
    if value == 0 or not 1e-6 < sd < 1e6:
        return f"{value:.4g}"
    smallest = min(sd, abs(value)) if value > 0 and sd > 1 else sd
    return f"{value:.{min(max(2 - math.floor(math.log10(smallest)), 0), 8)}f}"
