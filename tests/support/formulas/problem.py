"""A formula, a table and a map, in a form that both the package and the reference take."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from support.formulas.levels import labels_of
from support.formulas.terms import Term
from support.maps import Map

RANGES = {
    "tau": (2.0, 20.0),
    "rho": (-0.5, 0.9),
    "pacf1": (-0.3, 0.8),
    "pacf2": (-0.6, 0.5),
    "phi": (0.1, 0.9),
    "lambda": (0.1, 0.9),
    "loading": (-0.8, 1.8),
    "size": (2.0, 10.0),
    "zero": (0.1, 0.3),
    "overdispersion": (0.02, 0.2),
}


@dataclass(frozen=True, eq=False)
class FormulaProblem:
    """The response is `cases`. A `Map` among the `structures` is a graph."""

    parts: tuple
    data: pd.DataFrame
    map: Map | None
    area: str | None = "area"
    time: str | None = "time"
    exposure: str | None = None
    trials: str | None = None
    variance: str | None = None
    family: str = "poisson"
    scale: bool = True
    constraints: str = "gc"
    jitter: float = 0.0
    structures: dict = field(default_factory=dict)
    normals: dict = field(default_factory=dict)  # priors of fixed effects, by name
    held: dict = field(default_factory=dict)  # values of hyperparameters; the rest are drawn
    seed: int = 0

    def __repr__(self):
        options = f"{self.family}, {self.constraints}, scale={self.scale}, jitter={self.jitter}"
        return f"<{self.formula}; {options}; {self.map}; seed={self.seed}>"

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def formula(self):
        return "cases ~ " + (" + ".join(map(str, self.parts)) or "1")

    @property
    def terms(self):
        return [part for part in self.parts if isinstance(part, Term)]

    def loadings(self, term):
        """The name of the loading of each level after the first."""
        shared = term.option("shared")
        levels = labels_of(self.data[shared])[1:] if shared else []
        return {level: f"loading_{term.name}[{level}]" for level in levels}

    @property
    def hyperparameters(self):
        names = []
        for term in self.terms:
            names += [f"tau_{term.name}", *term.shape_hyperparameters]
            names += self.loadings(term).values()
        of_family = {
            "size": "negative_binomial" in self.family,
            "zero_probability": self.family.startswith(("zero_inflated", "hurdle")),
            "overdispersion": self.family == "beta_binomial",
            "tau_noise": self.family == "gaussian" and not self.variance,
        }
        return names + [name for name, present in of_family.items() if present]

    @property
    def values(self):
        """All differ, so that no two hyperparameters can change places unnoticed."""
        rng = np.random.default_rng(self.seed)
        drawn = {name: rng.uniform(*RANGES[name.split("_")[0]]) for name in self.hyperparameters}
        return drawn | self.held
