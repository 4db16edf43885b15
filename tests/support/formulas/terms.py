"""The parts of a formula as plain data, each of which writes its own text.

`*` stands for the formula's colon: `"w" * rw1("time") * icar("area")`. A string is a covariate.
"""

from dataclasses import dataclass
from functools import partial

FACTOR_HYPERPARAMETERS = {
    "ar1": ["rho"],
    "ar2": ["pacf1", "pacf2"],
    "leroux": ["lambda"],
    "bym2": ["phi"],
}


@dataclass(frozen=True)
class Call:
    kind: str
    column: str
    options: dict

    def __str__(self):
        options = "".join(f", {key}={value}" for key, value in self.options.items())
        return f"{self.kind}({self.column}{options})"


@dataclass(frozen=True)
class Term:
    calls: tuple[Call, ...]
    weights: tuple[str, ...] = ()

    def __mul__(self, other):
        return Term(self.calls + other.calls, self.weights)

    def __rmul__(self, weight):
        return Term(self.calls, (weight, *self.weights))

    def __str__(self):
        return ":".join(map(str, [*self.weights, *self.calls]))

    def option(self, key, default=None):
        """An option that belongs to the whole term, in whichever call it stands."""
        return next((call.options[key] for call in self.calls if key in call.options), default)

    @property
    def factors(self):
        """The calls, and then the identity that `by` stands for."""
        by = self.option("by")
        return (*self.calls, Call("iid", by, {})) if by else self.calls

    @property
    def name(self):
        columns = [*self.weights, *(call.column for call in self.factors)]
        return self.option("name", "_".join(columns))

    def hyperparameters_of(self, call):
        if call.kind == "bym":
            return [f"tau_{self.name}_iid"]
        twice = sum(other.kind == call.kind for other in self.calls) > 1
        suffix = f"[{call.column}]" if twice else ""
        return [f"{key}_{self.name}{suffix}" for key in FACTOR_HYPERPARAMETERS.get(call.kind, [])]

    @property
    def shape_hyperparameters(self):
        """Those of the precision, other than τ."""
        return [name for call in self.calls for name in self.hyperparameters_of(call)]


@dataclass(frozen=True)
class Trend:
    column: str

    def __str__(self):
        return f"trend({self.column})"


@dataclass(frozen=True)
class Offset:
    expression: str

    def __str__(self):
        return f"offset({self.expression})"


@dataclass(frozen=True)
class Lag:
    column: str
    lags: int
    knots: tuple = ()
    lag_knots: tuple = ()

    def __str__(self):
        lists = {"knots": self.knots, "lag_knots": self.lag_knots}
        options = "".join(f", {key}={list(value)}" for key, value in lists.items() if value)
        return f"lag({self.column}, lags={self.lags}{options})"


def call(kind, column, **options):
    return Term((Call(kind, column, options),))


iid, rw1, rw2, ar1, ar2 = (partial(call, kind) for kind in ["iid", "rw1", "rw2", "ar1", "ar2"])
icar, bym, bym2, leroux = (partial(call, kind) for kind in ["icar", "bym", "bym2", "leroux"])
generic = partial(call, "generic")
