"""Where rows lie among the levels of a model's terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hymik._base.typing import Floats, Integers
from hymik._model.formula import Call, Written
from hymik._model.structures import STRUCTURES


class Reading(NamedTuple):
    """How a column gives levels.

    The rule "area" or "time" takes the model's own. "labels" and "steps" take the column's. "bins"
    has their number as its argument, and "graph" and "matrix" the name of a structure, where None
    is the model's graph.
    """

    column: str
    rule: str
    argument: Any = None


def reading(call: Call, columns: Mapping[str, Any]) -> Reading:
    rule, column, options = STRUCTURES[call.kind].levels, call.column, call.options
    if "bins" in options:
        return Reading(column, "bins", options["bins"])
    if column == columns["area"] and rule != "steps" and "graph" not in options:
        return Reading(column, "area")
    if column == columns["time"] and rule != "graph":
        return Reading(column, "time")
    return Reading(column, rule, options.get("graph", options.get("structure")))


def readings(term: Written, columns: Mapping[str, Any]) -> list[Reading]:
    """For its calls, then for any `by` and `shared`."""
    copies = [Call("iid", column) for column in (term.by, term.shared) if column is not None]
    return [reading(call, columns) for call in (*term.calls, *copies)]


@dataclass(frozen=True, eq=False)
class Places:
    """All that decides the predictors of some rows. Without areas or times, those are zero."""

    area: Integers
    time: Integers
    covariates: Floats  # (rows, p), without the intercept, in the user's units
    levels: Mapping[Reading, Integers]  # for the rules other than "area" and "time"
    numbers: Mapping[str, Floats]  # the columns that are weights, or are cut into bins
    offsets: Floats | None = None

    def __len__(self) -> int:
        return len(self.area)

    def along(self, reading: Reading) -> Integers:
        own = {"area": self.area, "time": self.time}
        return own[reading.rule] if reading.rule in own else self.levels[reading]

    def take(self, rows: Any) -> "Places":
        return _combined([self], lambda arrays: arrays[0][rows])

    def followed_by(self, other: "Places") -> "Places":
        return _combined([self, other], np.concatenate)


def _combined(parts: Sequence[Places], combine: Callable[[list[Any]], Any]) -> Places:
    first = parts[0]
    return Places(
        area=combine([part.area for part in parts]),
        time=combine([part.time for part in parts]),
        covariates=combine([part.covariates for part in parts]),
        levels={key: combine([part.levels[key] for part in parts]) for key in first.levels},
        numbers={key: combine([part.numbers[key] for part in parts]) for key in first.numbers},
        offsets=None if first.offsets is None else combine([part.offsets for part in parts]),
    )
