"""What the user chose, checked once: a formula, its columns, a family and the options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hymik._base.errors import InputError
from hymik._base.options import flag, one_of, positive
from hymik._files.calendars import WEEKS
from hymik._graph import Graph
from hymik._model.families import FAMILIES, Family, KnownVariance
from hymik._model.formula import Formula, blamed
from hymik._model.supplied import Matrix, supplied
from hymik._tables.marks import Marks, checked_marks

ROLES = ("area", "time", "exposure", "trials", "variance")
# These name the other outputs.
_RESERVED = ("predictors", "fixed", "theta")


@dataclass
class Specification:
    formula: Formula
    graph: Graph | None
    columns: dict[str, Any]  # the response's, and for each of ROLES its own or None
    family: str = "poisson"
    constraints: str = "gc"
    scale: bool = True
    jitter: float = 0.0
    structures: Mapping[str, Graph | Matrix] = field(default_factory=dict)
    # If the formula stands for Knorr-Held's keywords, those; see knorr_held.py.
    keywords: Mapping[str, Any] | None = None
    time_parts: tuple[str, ...] | None = None  # the two columns that the time column was made of
    weeks: str | None = None  # their calendar, if it is not left to the labels
    absent: str = "unknown"
    suppressed: Marks | None = None
    components: str = "centred"

    def __post_init__(self) -> None:
        if not isinstance(self.graph, Graph) and (self.graph is not None or self.keywords):
            raise InputError(
                f"graph must be a hymik.Graph, not {type(self.graph).__name__}. Make one with "
                "Graph.read, Graph.from_edges or Graph.from_adjacency."
            )
        one_of("family", self.family, FAMILIES)
        one_of("constraints", self.constraints, ("gc", "sc"))
        one_of("components", self.components, ("centred", "separate"))
        self.scale = flag("scale", self.scale)
        self.jitter = positive("jitter", self.jitter, or_zero=True)
        self.columns = {"response": self.formula.response, **dict.fromkeys(ROLES)} | self.columns
        self.structures = supplied(self.formula, self.structures)
        self._check_denominator()
        self._check_names()
        self._check_time()
        self._check_gaps()

    @property
    def distribution(self) -> type[Family]:
        return FAMILIES[self.family] if self.columns["variance"] is None else KnownVariance

    def _check_denominator(self) -> None:
        """Refuse whichever of these columns the family does not take."""
        taken = FAMILIES[self.family].denominator
        if self.columns["exposure"] is not None and taken != "exposure":
            remedy = "Give the number at risk as trials" if taken else "Leave it out"
            raise InputError(f"family={self.family!r} takes no exposure. {remedy}.")
        for role, family in (("trials", "binomial"), ("variance", "gaussian")):
            if self.columns[role] is not None and taken != FAMILIES[family].denominator:
                raise InputError(
                    f"family={self.family!r} takes no {role}. Choose family={family!r}, or leave "
                    f"{role} out."
                )

    def _check_gaps(self) -> None:
        self.suppressed = checked_marks(self.suppressed)
        filled = one_of("absent", self.absent, ("unknown", "zero")) == "zero"
        if (filled or self.suppressed) and not self.distribution.counts:
            raise InputError(
                f"{'absent' if filled else 'suppressed'} is for counts, and family="
                f"{self.family!r} has none. Leave it out, or choose a family of counts."
            )
        if filled and self.columns["area"] is None and self.columns["time"] is None:
            raise InputError(
                "absent='zero' fills the grid of areas and times. Name their columns with area= "
                "and time=."
            )

    def _check_names(self) -> None:
        taken = dict.fromkeys(_RESERVED, "the model itself")
        for term in self.formula.terms:
            if term.name in taken:
                raise InputError(
                    f"The term {term} is named {term.name!r}, a name that {taken[term.name]} has "
                    f"taken. Remove it, or give it another: {replace(term, name='other')}."
                )
            taken[term.name] = f"the term {term}"

    def _check_time(self) -> None:
        time, trend = self.columns["time"], self.formula.trend
        one_of("weeks", self.weeks, [*WEEKS, None])
        if self.time_parts is not None:
            first, second = self.time_parts
            self.time_parts = str(first), str(second)
        if trend is not None and trend != time:
            with blamed(f"trend({trend})"):
                raise InputError("it runs along the model's time. Give that column as time= too.")
        if self.formula.lags and time is None:
            with blamed(self.formula.lags[0]):
                raise InputError("lags run along time. Name that column with time=.")
