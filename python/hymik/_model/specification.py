"""The keywords that choose a model, checked once for `Model` and `simulate` alike."""

from dataclasses import dataclass

from hymik._base.errors import InputError
from hymik._base.options import flag, one_of, positive, whole
from hymik._graph import Graph
from hymik._model.families import FAMILIES
from hymik._model.observations import Observations
from hymik._model.parameters import Hyperparameter
from hymik._model.terms import INTERACTIONS, SPATIAL, TEMPORAL, Interaction, Season, Setting, Term


@dataclass
class Specification:
    graph: Graph
    family: str
    temporal: str
    spatial: str
    interaction: str | None
    constraints: str
    trend: bool
    season: int | None
    scale: bool
    jitter: float

    def __post_init__(self) -> None:
        if not isinstance(self.graph, Graph):
            raise InputError(
                f"graph must be a hymik.Graph, not {type(self.graph).__name__}. Make one with "
                "Graph.read, Graph.from_edges or Graph.from_adjacency."
            )
        one_of("family", self.family, FAMILIES)
        one_of("temporal", self.temporal, TEMPORAL)
        one_of("spatial", self.spatial, SPATIAL)
        one_of("interaction", self.interaction, [*INTERACTIONS, None])
        one_of("constraints", self.constraints, ("gc", "sc"))
        self.trend = flag("trend", self.trend)
        self.season = None if self.season is None else whole("season", self.season, 2)
        self.scale = flag("scale", self.scale)
        self.jitter = positive("jitter", self.jitter, or_zero=True)

    def check_denominator(self, exposure: object, trials: object) -> None:
        """Refuse whichever of the two the family does not take."""
        taken = FAMILIES[self.family].denominator
        if exposure is not None and taken != "exposure":
            remedy = "Give the number at risk as trials" if taken else "Leave it out"
            raise InputError(f"family={self.family!r} takes no exposure. {remedy}.")
        if trials is not None and taken != "trials":
            raise InputError(
                f"family={self.family!r} takes no trials. Choose family='binomial', or leave "
                "them out."
            )

    def setting(self, rows: Observations) -> Setting:
        return Setting(
            adjacency=self.graph.adjacency,
            times=len(rows.times),
            order=2 if self.temporal == "rw2" else 1,
            scale=self.scale,
            jitter=self.jitter,
            has_trend=rows.spans_trend,
        )

    def terms(self, setting: Setting) -> tuple[Term, ...]:
        terms = [TEMPORAL[self.temporal](setting), SPATIAL[self.spatial](setting)]
        if self.season is not None:
            terms.append(Season(setting, self.season))
        if self.interaction is not None:
            terms.append(Interaction(setting, self.interaction, self.constraints))
        return tuple(terms)

    def hyperparameters(self, terms: tuple[Term, ...]) -> list[Hyperparameter]:
        """The terms', in order, then the family's, each with its default prior."""
        of_terms = [each for term in terms for each in term.hyperparameters]
        return [*of_terms, *FAMILIES[self.family].hyperparameters]
