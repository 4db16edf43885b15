"""From a formula's text to its parts."""

import builtins
import re

from hymik._base.errors import InputError
from hymik._base.messages import nearest
from hymik._model.formula import syntax
from hymik._model.formula.calls import read_call, read_lag, read_term
from hymik._model.formula.parts import Formula, blamed
from hymik._model.structures import STRUCTURES

_FIXED = ("lag", "offset", "trend")
_EXAMPLE = "'cases ~ pm10 + bym2(area) + rw1(time)'"
_LONGEST = 100_000
# What users of other packages will try.
_ELSEWHERE = {
    **dict.fromkeys(["besag", "car"], "icar(area)"),
    **dict.fromkeys(["s", "ns", "smooth"], "rw2(x, bins=20) or cr(x, df=4)"),
    "f": "the structure's own name, as in icar(area) or rw1(time)",
    "besagproper2": "leroux(area)",
    "crossbasis": "lag(x, lags=6, knots=[...], lag_knots=[...])",
    "factor": "C(x)",
    "generic0": "generic(x, structure=name)",
}


def parse(text: object) -> Formula:
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise InputError(f"The formula must be a short text, such as {_EXAMPLE}.")
    sides = [side for _, side in syntax.split(text, "~")]
    if len(sides) != 2 or (response := syntax.column(sides[0])) is None:
        raise InputError(
            f"The formula {text!r} needs one column, a ~ and then its terms, as in {_EXAMPLE}. "
            "Put backticks around odd names: `my column`."
        )
    terms, fixed, offsets, lags, trend = [], [], [], [], None
    for position, (sign, piece) in enumerate(syntax.split(sides[1], "+-")):
        if not piece and (position or not sides[1]):
            raise InputError(f"The formula {text!r} has an empty term. Write it, or remove a sign.")
        ours = [name for name in syntax.functions(piece) if name in (*STRUCTURES, *_FIXED)]
        call = syntax.invocation(piece)
        with blamed(piece):
            _check_habits(piece)
            _check_functions(piece)
            if not ours:
                fixed += [] if piece in ("", "1") and sign != "-" else [(sign or "+", piece)]
            elif sign == "-":
                raise InputError("it cannot be subtracted. Leave it out.")
            elif not set(ours) & set(_FIXED):
                terms.append(read_term(piece))
            elif call is None or len(ours) > 1 or call.function not in _FIXED:
                raise InputError("lag(), offset() and trend() stand alone. Give each its own term.")
            elif call.function == "lag":
                lags.append(read_lag(call))
            elif call.function == "trend":
                trend = read_call(call, ())[0]
            elif call.inside:
                offsets.append(call.inside)
            else:
                raise InputError("it is empty. Give a column.")
    return Formula(response, tuple(terms), _covariates(fixed), tuple(offsets), tuple(lags), trend)


def _covariates(pieces: list[tuple[str, str]]) -> str | tuple[str, ...]:
    """Plain columns need no formulaic, which is slow to import."""
    names = [syntax.column(piece) if sign == "+" else None for sign, piece in pieces]
    if None not in names:
        return tuple(dict.fromkeys(map(str, names)))
    return " ".join(part for piece in pieces for part in piece).removeprefix("+ ")


def _check_habits(piece: str) -> None:
    """R's notations that have no meaning here."""
    if piece == ".":
        raise InputError("it does not stand for the other columns. Name each of them.")
    if re.fullmatch(r"\([^()`]*\|[^()`]*\)", piece):
        raise InputError("write iid(group) for a random intercept, and x:iid(group) for a slope.")


def _check_functions(piece: str) -> None:
    for name in syntax.functions(piece):
        if name in (*STRUCTURES, *_FIXED, "c") or hasattr(builtins, name):
            continue
        from hymik._tables.expressions import FUNCTIONS

        if name not in FUNCTIONS:
            hint = f"The structures are {', '.join(STRUCTURES)}."
            if name in _ELSEWHERE:
                hint = f"Write {_ELSEWHERE[name]}."
            elif near := nearest(name, [*STRUCTURES, *_FIXED, *FUNCTIONS]):
                hint = f"Did you mean {near[0]}?"
            raise InputError(f"there is no structure or function {name}(). {hint}")
