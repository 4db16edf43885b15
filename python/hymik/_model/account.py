"""What was read from the table, in numbers that show a slip at a glance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hymik._base.messages import listing
from hymik._model.observations import Observations


@dataclass(frozen=True)
class Account:
    rows: int  # of the table as it was given
    rows_predicted: int  # without a response or an exposure
    rows_without_history: int
    rows_added_as_zero: int
    suppressed: int
    zeros: int | None  # among counts, with the added rows
    cells: int | None
    empty_cells: int | None  # in which no row has a response
    rows_per_cell: tuple[int, int] | None  # the least and the most, where there are any
    areas_without_data: list[str]

    @classmethod
    def of(cls, rows: Observations, counts: bool) -> "Account":
        seen, size = rows.informative, int(np.prod(rows.shape))
        added = 0 if rows.added is None else int(rows.added.sum())
        short = 0 if rows.complete is None else int(np.sum(~rows.complete))
        sizes = np.bincount(rows.cell)
        gridded = rows.areas is not None or rows.times is not None
        return cls(
            rows=len(seen) - added,
            rows_predicted=int(np.sum(~seen)) - short,
            rows_without_history=short,
            rows_added_as_zero=added,
            suppressed=int(np.sum(seen & np.isnan(rows.response))),
            zeros=int(np.sum(rows.response[seen] == 0)) if counts else None,
            cells=size if gridded else None,
            empty_cells=size - int(np.count_nonzero(np.bincount(rows.cell[seen])))
            if gridded
            else None,
            rows_per_cell=(int(sizes[sizes > 0].min()), int(sizes.max())) if gridded else None,
            areas_without_data=[] if rows.areas is None else rows.areas[~rows.measured].tolist(),
        )

    def facts(self) -> Iterator[tuple[str, str]]:
        yield "Rows", _parts(
            f"{self.rows:,}",
            (self.rows_predicted, "{} of them only predicted"),
            (self.rows_without_history, "{} without their lags' history"),
            (self.rows_added_as_zero, "and {} absent ones taken as zero"),
        )  # fmt: skip
        if self.rows_per_cell is not None:
            least, most = self.rows_per_cell
            each = f"{least:,} to " * (least < most) + f"{most:,} row{'s' * (most > 1)}"
            empty = f"{self.empty_cells:,} empty" if self.empty_cells else "none empty"
            yield "Cells", f"{self.cells:,}, {empty}; {each} for each"
        if self.zeros is not None:
            yield "Zeros", _parts(f"{self.zeros:,}", (self.suppressed, "and {} suppressed counts"))
        if self.areas_without_data:
            yield "No data in", listing(self.areas_without_data, 10)


def _parts(first: str, *others: tuple[int, str]) -> str:
    return ", ".join([first, *(text.format(f"{count:,}") for count, text in others if count)])
