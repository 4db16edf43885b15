"""Reading the calls of one term, and checking their options."""

from collections.abc import Callable, Collection
from typing import Any

from hymik._base.errors import InputError
from hymik._base.messages import nearest
from hymik._base.options import flag, number, whole
from hymik._model.formula import syntax
from hymik._model.formula.parts import Call, Lag, Written
from hymik._model.structures import STRUCTURES

_OF_TERM = ("by", "shared", "name", "centre")
_MOST_LEVELS = 20_000


def _text(key: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{key}= takes one name, not {value!r}.")
    return value


def _count(least: int) -> Callable[[str, object], int]:
    def check(key: str, value: object) -> int:
        if (count := whole(key, value, least)) > _MOST_LEVELS:
            raise InputError(f"{key}={count} is above the limit of {_MOST_LEVELS:,}. Use fewer.")
        return count

    return check


def _each(check: Callable[[str, object], Any]) -> Callable[[str, object], tuple[Any, ...]]:
    return lambda key, value: tuple(
        check(key, item) for item in (value if isinstance(value, tuple) else [value])
    )


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["by", "shared", "name", "graph", "structure"], _text),
    **dict.fromkeys(["centre", "cyclic", "trend", "scale"], flag),
    **dict.fromkeys(["bins", "period"], _count(2)),
    **dict.fromkeys(["knots", "lag_knots"], _each(number)),
    "lags": _count(0),
    "series": _each(_text),
}


def read_call(call: syntax.Invocation, known: Collection[str]) -> tuple[str, dict[str, Any]]:
    """Its one column and its options."""
    positional, named = syntax.arguments(call.inside)
    if len(positional) != 1 or not isinstance(positional[0], str):
        remedy = f"Its options are {', '.join(known) or 'none'}."
        if call.function in STRUCTURES and all(isinstance(each, str) for each in positional):
            remedy = "For several columns, write a product such as rw1(time):icar(area)."
        raise InputError(f"{call.function}() takes one column, and then options by name. {remedy}")
    for key in named:
        if key not in known:
            near = nearest(key, known)[:1]
            hint = (
                f"Did you mean {near[0]}=?" if near else f"It takes {', '.join(known) or 'none'}."
            )
            raise InputError(f"{call.function}() has no option {key}=. {hint}")
    given = {key: value for key, value in named.items() if value is not None}
    return positional[0], {key: _CHECKS[key](key, value) for key, value in given.items()}


def read_lag(call: syntax.Invocation) -> Lag:
    column, options = read_call(call, ("lags", "knots", "lag_knots", "series"))
    if "lags" not in options:
        raise InputError("the longest lag is missing. Give it in time steps, as in lags=6.")
    return Lag(column, **options)


def read_term(text: str) -> Written:
    calls, weights, columns, own = [], [], [], dict[str, Any]()
    for _, factor in syntax.split(text, ":"):
        call = syntax.invocation(factor)
        if call is not None and call.function in STRUCTURES:
            column, options = read_call(call, (*STRUCTURES[call.function].options, *_OF_TERM))
            for key in [key for key in options if key in _OF_TERM]:
                if own.setdefault(key, value := options.pop(key)) != value:
                    raise InputError(f"{key}= belongs to the whole term. Give it once.")
            calls.append(Call(call.function, column, options))
            columns.append(column)
        elif (weight := syntax.column(factor)) is not None:
            weights.append(weight)
            columns.append(weight)
        elif call is not None and not set(syntax.functions(factor)) & set(STRUCTURES):
            raise InputError(
                f"{factor!r} is code, and a term is never evaluated. Compute that column "
                "beforehand; for a copy in each category, use by=."
            )
        else:
            raise InputError(
                f"{factor!r} is neither a structure nor a column. Join terms with + and factors "
                "with :, and write each out, as in rw1(time) + icar(area) + rw1(time):icar(area)."
            )
    name = own.pop("name", "_".join([*columns, *filter(None, [own.get("by")])]))
    term = Written(name, tuple(calls), tuple(weights), **own)
    _check(term)
    return term


def _check(term: Written) -> None:
    indexed = [*(call.column for call in term.calls), *filter(None, [term.by, term.shared])]
    if len(set(indexed)) < len(indexed):
        raise InputError("it uses one column twice. Give each factor a column of its own.")
    for call in term.calls:
        options = call.options
        if STRUCTURES[call.kind].levels == "matrix" and "structure" not in options:
            raise InputError("its matrix is missing. Add structure=name, and give `structures`.")
        if "period" in options and ("bins" in options or options.get("cyclic") is False):
            raise InputError("period= makes a cycle of steps. Leave out bins= and cyclic=.")
        if options.get("trend") is False and (len(term.calls) > 1 or term.by):
            raise InputError("trend=False is for a single call without by=. Leave it out.")
