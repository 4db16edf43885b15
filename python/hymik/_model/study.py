"""A model as a plain value: what was chosen, the rows, and the problem that they make."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from hymik._base.errors import InputError
from hymik._base.machine import serial_blas
from hymik._base.names import has_column
from hymik._base.notices import collected, notice
from hymik._model import flats, knorr_held
from hymik._model.building import build_terms
from hymik._model.description import Description, prior_clashes
from hymik._model.families import Likelihood
from hymik._model.fixed import FixedEffects
from hymik._model.formula import Formula, blamed
from hymik._model.identification import check_identified
from hymik._model.intake import completed
from hymik._model.labels import Labels
from hymik._model.numbering import numbered
from hymik._model.observations import Observations
from hymik._model.parameters import Hyperparameter, assign_priors
from hymik._model.predictors import Predictors, find_predictors
from hymik._model.problem import Problem
from hymik._model.slips import check_response_apart, slips
from hymik._model.specification import Specification
from hymik._model.structures import STRUCTURES
from hymik._model.suspicions import notice_suspicions
from hymik._model.term import Term
from hymik._tables.columns import find
from hymik.priors._base import Prior

# From pandas 3, a shallow copy is copied as soon as either side is written to.
_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


@dataclass(frozen=True, eq=False)
class Study:
    chosen: Specification
    rows: Observations
    priors: dict[str, Prior]  # those that were given
    problem: Problem
    labels: Labels
    data: pd.DataFrame | None = None  # predictions read the covariates' coding from it
    seconds: float = 0.0  # that it took to build

    @classmethod
    def from_table(cls, data: pd.DataFrame, chosen: Specification, priors: Any) -> "Study":
        started = time.perf_counter()
        with serial_blas():
            data, rows = completed(data, chosen := numbered(chosen, data))
        kept = pd.DataFrame(data).copy(deep=not _COPY_ON_WRITE)
        study = cls.from_rows(rows, chosen, priors, kept)
        with collected() as said:
            notice_suspicions(data, chosen, rows, study.problem.predictors.of_row)
        rows = replace(rows, notices=(*rows.notices, *said))
        for text in (*prior_clashes(study.problem), *slips(chosen, rows, study.problem)):
            notice(text)
        return replace(study, rows=rows, seconds=time.perf_counter() - started)

    @classmethod
    def from_rows(
        cls,
        rows: Observations,
        chosen: Specification,
        priors: Mapping[str, Prior] | None,
        data: pd.DataFrame | None = None,
    ) -> "Study":
        """For rows that have been checked already."""
        chosen, family = knorr_held.beside(chosen, rows.spans_trend), chosen.distribution
        with serial_blas():
            terms, predictors, defaults = lay_out(rows, chosen)
            names = ("intercept", *rows.covariate_names)
            hyperparameters, normals = assign_priors(priors, defaults, names)
            flats.share_out(terms, predictors.places)
            seen, count = predictors.informative, predictors.observed
            centres = predictors.places.covariates[:count].mean(0)
            # Under the default prior, a covariate's origin cannot change its slope.
            anchor = None if "intercept" in (priors or {}) else rows.centre
            problem = Problem(
                terms=terms,
                fixed=FixedEffects(normals, centres, anchor),
                predictors=predictors,
                likelihood=Likelihood(rows.family(family, seen), predictors.of_row[seen], count),
                hyperparameters=hyperparameters,
            )
            check_identified(problem)
        labels = Labels.of(terms, predictors, hyperparameters, rows, family)
        return cls(chosen, rows, dict(priors or {}), problem, labels, data)

    @property
    def averaged(self) -> bool:
        """Whether some cells' risks average over rows that differ, on a link that is not linear."""
        mixed = self.problem.predictors.averages.shape[0] > 0
        return mixed and self.labels.family.link_name != "identity"

    @cached_property
    def description(self) -> Description:
        return Description.of(self.chosen, self.rows, self.problem)


def lay_out(
    rows: Observations, chosen: Specification
) -> tuple[tuple[Term, ...], Predictors, tuple[Hyperparameter, ...]]:
    """The terms, the predictors, and the hyperparameters with their default priors."""
    terms = build_terms(chosen, rows)
    found = tuple(each for term in terms for each in term.hyperparameters)
    found += chosen.distribution.hyperparameters
    counts = Counter(each.name for each in found)
    for term in terms:
        if twice := [each.name for each in term.hyperparameters if counts[each.name] > 1]:
            with blamed(term.written):
                raise InputError(f"the model has another {twice[0]!r}. Rename the term with name=.")
    return terms, find_predictors(rows, terms, chosen.formula.trend is not None), found


def specify(
    formula: Formula, data: pd.DataFrame, graph: Any, columns: dict[str, Any], **options: Any
) -> Specification:
    """For a formula, which may spell the area and time columns in its own way.

    Without an area column, that of the first term on the graph is taken.
    """
    check_response_apart(formula)
    on_graph = (
        call.column
        for term in formula.terms
        for call in term.calls
        if STRUCTURES[call.kind].levels == "graph" and "graph" not in call.options
    )
    if columns["area"] is None and graph is not None:
        columns = columns | {"area": next((c for c in on_graph if has_column(data, c)), None)}
    given = [(role, columns[role]) for role in ("area", "time") if columns[role] is not None]
    spellings = {find(data, name, role).name: name for role, name in given}

    if parts := options.get("time_parts"):  # the joined times go by either of their names
        spellings |= {} if has_column(data, name := "_".join(parts)) else {name: columns["time"]}

    def spelling(name: str) -> str:
        found = find(data, name, "the formula").name if has_column(data, name) else name
        return spellings.get(found, name)

    return Specification(formula.renamed(spelling), graph, columns, **options)


def kept_covariates(covariates: Any, data: pd.DataFrame) -> Any:
    """The keyword in a form that can be read again, and that the caller cannot change."""
    if covariates is None or (isinstance(covariates, str) and not covariates.strip()):
        return ()
    if isinstance(covariates, str) and has_column(data.columns, covariates):
        return (covariates,)
    if isinstance(covariates, str | pd.DataFrame) or not isinstance(covariates, Iterable):
        return covariates
    # A set's order changes from run to run.
    return tuple(sorted(covariates, key=str) if isinstance(covariates, set) else covariates)
