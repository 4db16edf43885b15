"""Formulas that can be fitted, but are probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from hymik._base.errors import InputError
from hymik._base.messages import folded
from hymik._model.formula import Formula, blamed
from hymik._model.observations import Observations
from hymik._model.problem import Problem
from hymik._model.specification import Specification
from hymik._model.term import Term
from hymik._tables.time_parts import unit_named

# No logarithm of a population or of an expected count is as large as this.
_LARGEST_LOG = 25


def check_response_apart(formula: Formula) -> None:
    """Refuse a part that explains each response by itself."""
    parts: list[tuple[object, str]] = [(lag, lag.column) for lag in formula.lags]
    if isinstance(formula.covariates, tuple):
        parts += [(column, column) for column in formula.covariates]
    parts += [(term, column) for term in formula.terms for column in term.columns]
    for part, column in parts:
        if folded(column) == folded(formula.response):
            with blamed(part):
                raise InputError(
                    "it would explain each response by that same response. Remove it; for "
                    "earlier responses, add a column that holds them."
                )


def slips(chosen: Specification, rows: Observations, problem: Problem) -> Iterator[str]:
    for term in problem.terms:
        yield from _of_term(term)
    yield from _of_time_parts(chosen)
    offsets, seen = rows.places.offsets, rows.informative
    if offsets is None or problem.responses.link_name == "identity":
        return
    offsets, exposure = offsets[seen], rows.exposure[seen]
    if (largest := np.abs(offsets).max()) > _LARGEST_LOG:
        yield (
            f"The offset reaches {largest:,.0f}, and is added to the predictor as it is. Give a "
            "population or an expected count as exposure=, or write offset(log(x))."
        )
    elif offsets.any() and np.allclose(offsets, np.log(exposure)):
        role = problem.responses.denominator
        yield (
            f"The offset is the logarithm of the {role} {chosen.columns[str(role)]!r}, which is "
            "then counted twice. Remove the offset."
        )


def _of_time_parts(chosen: Specification) -> Iterator[str]:
    """A term on the week, where none tells the years apart, was probably meant to run on."""
    if chosen.time_parts is None:
        return
    parts, time = set(map(folded, chosen.time_parts)), chosen.columns["time"]
    columns = {folded(column) for term in chosen.formula.terms for column in term.columns}
    if folded(time) in columns or parts <= columns:
        return
    for call in (call for term in chosen.formula.terms for call in term.calls):
        within = folded(call.column) in parts and unit_named(call.column) != "year"
        if within and call.kind != "iid" and not call.options.get("cyclic"):
            yield (
                f"{call.kind}({call.column}) gives all years the same effects. To run on from "
                f"year to year, write {call.kind}({time})."
            )
            return


def _of_term(term: Term) -> Iterator[str]:
    written = term.written
    if written.centre and term.variables > term.effects:
        yield (
            f"In the term {written}, centre=True changes nothing: the structured part sums to "
            "zero already, and the independent part is never constrained."
        )
    if term.copies is not None:
        levels = term.axes[term.copies].labels
        if levels.dtype.kind == "f" and (levels.to_numpy() % 1).any():
            yield (
                f"In the term {written}, by= makes an independent copy for each of the "
                f"{len(levels):,} values of {written.by!r}. For a slope that varies, put the "
                f"column in front: {written.by}:{written.calls[0].kind}(...). If copies are meant, "
                "make the column categorical."
            )
