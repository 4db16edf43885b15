"""The parts of a formula. Each writes itself as text that reads back as the same part."""

import keyword
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from hymik._base.errors import InputError


def quoted(column: object) -> str:
    text = str(column)
    return text if text.isidentifier() and not keyword.iskeyword(text) else f"`{text}`"


def _call(function: str, column: str, options: Mapping[str, Any]) -> str:
    def value(key: str, given: Any) -> str:
        if key in ("by", "shared"):
            return quoted(given)
        return repr(list(given) if isinstance(given, tuple) else given)

    settings = [f"{key}={value(key, given)}" for key, given in options.items()]
    return f"{function}({', '.join([quoted(column), *settings])})"


@dataclass(frozen=True)
class Call:
    kind: str
    column: str
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Written:
    """A random term: the product of its calls and of the numeric columns `weights`."""

    name: str
    calls: tuple[Call, ...]
    weights: tuple[str, ...] = ()
    by: str | None = None
    shared: str | None = None
    centre: bool = False

    @property
    def columns(self) -> list[str]:
        """Those that its default name is made of."""
        return [*self.weights, *(call.column for call in self.calls), *filter(None, [self.by])]

    def __str__(self) -> str:
        own: dict[str, Any] = {"by": self.by, "shared": self.shared, "centre": self.centre}
        own["name"] = self.name != "_".join(map(str, self.columns)) and self.name
        options = [dict(call.options) for call in self.calls]
        options[-1] |= {key: value for key, value in own.items() if value}
        calls = [_call(c.kind, c.column, o) for c, o in zip(self.calls, options, strict=True)]
        return ":".join([*map(quoted, self.weights), *calls])


@dataclass(frozen=True)
class Lag:
    column: str
    lags: int
    knots: tuple[float, ...] = ()
    lag_knots: tuple[float, ...] = ()
    series: tuple[str, ...] = ()

    def __str__(self) -> str:
        given = {key: value for key, value in vars(self).items() if value != ()}
        return _call("lag", given.pop("column"), given)


@dataclass(frozen=True)
class Formula:
    response: str
    terms: tuple[Written, ...] = ()
    # Columns, or formulaic's terms, which are Python.
    covariates: Any = ()
    offsets: tuple[str, ...] = ()  # columns, or Python
    lags: tuple[Lag, ...] = ()
    trend: str | None = None  # the time column, if the fixed effects end with a linear trend in it

    def renamed(self, rename: Callable[[str], str]) -> "Formula":
        """With other spellings of the columns that the terms' levels and the trend come from."""
        terms = tuple(
            replace(
                term,
                calls=tuple(replace(call, column=rename(call.column)) for call in term.calls),
                by=term.by and rename(term.by),
                shared=term.shared and rename(term.shared),
            )
            for term in self.terms
        )
        return replace(self, terms=terms, trend=self.trend and rename(self.trend))

    def parts(self) -> list[str]:
        """The right side, term by term."""
        listed = isinstance(self.covariates, tuple)
        parts = [*map(quoted, self.covariates)] if listed else [str(self.covariates)]
        parts += [*(f"offset({offset})" for offset in self.offsets), *map(str, self.lags)]
        parts += [] if self.trend is None else [_call("trend", self.trend, {})]
        return [*parts, *map(str, self.terms)]

    def __str__(self) -> str:
        return f"{quoted(self.response)} ~ {' + '.join(self.parts()) or 1}"


@contextmanager
def blamed(term: object) -> Iterator[None]:
    """Points an error at the term that caused it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"In the term {term}: {error}") from None
