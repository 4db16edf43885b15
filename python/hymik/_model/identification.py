"""Refuse data that leave a direction with a flat prior free to run off."""

import numpy as np

from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._model.flats import FEWER_TRENDS, Flats, shared_directions, with_flats
from hymik._model.formula import blamed
from hymik._model.problem import Problem
from hymik.priors import FlatSD, Normal


def check_identified(problem: Problem) -> None:
    below, above = problem.likelihood.family.bounds()
    if not (below.any() or above.any()):
        raise InputError(
            "Every response is zero, and a hurdle model learns its effects from the positive "
            "counts alone. Check the response column, or choose a family without a hurdle."
        )
    if problem.fixed.precision[0, 0] == 0 and not (below.any() and above.any()):
        raise InputError(
            "The data cannot identify the intercept under a flat prior, because every response is "
            "at the same limit, such as zero. Give the intercept a Normal prior with a positive "
            "precision."
        )
    _check_flat_sds(problem)
    places = problem.observed
    for term in problem.terms:
        if term.written.weights and not term.weight_of(places).any():
            with blamed(term.written):
                raise InputError("it is multiplied by zero in every row with data. Remove it.")

    found = [Flats.of(term, places, False) for term in with_flats(problem.terms) if not term.jitter]
    for flats in reversed(found):
        _check_bounded(problem, flats)
    fixed = None
    if found:
        fixed = np.column_stack([np.ones(len(places)), places.covariates])[:, problem.fixed.flat]
    for i, flats in enumerate(found):
        with blamed(flats.term.written):
            if shared_directions(flats, found[:i], fixed).size:
                raise InputError(
                    "the rows with a response cannot tell its linear trend from another part of "
                    f"the model that has a flat prior. {FEWER_TRENDS}"
                )


def check_informative(problem: Problem) -> None:
    """Such a table may still stand in for a simulation's, or be one piece of a map."""
    below, above = problem.likelihood.family.bounds()
    if (
        not (below.any() and above.any())
        and problem.fixed.priors[0].precision <= Normal().precision
    ):
        least = problem.responses.columns[0]
        limit = "at the same limit, such as all its trials" if least.any() else "zero, or may be"
        raise InputError(
            f"Every response is {limit}, so the data give the risk no level and a fit would only "
            "show the priors. Check the response column, or give the intercept a firm Normal prior."
        )


def _check_flat_sds(problem: Problem) -> None:
    """The likelihood falls as σ^(−r) for r free effects, which has a finite integral if r > 1."""
    flat = {each.name for each in problem.hyperparameters if isinstance(each.prior, FlatSD)}
    for term in problem.terms:
        level = term.rank == term.variables and not term.written.weights
        free = min(term.rank, term.effects) - (level and problem.fixed.precision[0, 0] == 0)
        if free < 2 and any(each.name in flat for each in term.hyperparameters):
            with blamed(term.written):
                raise InputError(
                    "it has fewer than two free effects, so under FlatSD its sd has no proper "
                    "posterior. Give it a PCPrecision, or make it a fixed effect."
                )


def _check_bounded(problem: Problem, flats: Flats) -> None:
    """The likelihood must fall when a trend is tilted, either way."""
    likelihood, term = problem.likelihood, flats.term
    below, above = (likelihood.total(1.0 * side) for side in likelihood.family.bounds())
    up, down = (1.0 * (flats.images > 0)).T, (1.0 * (flats.images < 0)).T
    loose = flats.levels[(up @ above + down @ below == 0) | (up @ below + down @ above == 0)]
    if not len(loose):
        return
    along = int(np.argmin(loose[0]))
    axis, loose = term.axes[along], np.delete(loose[loose[:, along] < 0], along, axis=1)
    others = [other for other in term.axes if other is not axis]
    extreme = "only zeros on one side of it"
    if not likelihood.family.bounds()[1].all():
        extreme = "only failures on one side of it and only successes on the other"
    cause = f"there are no observations off the middle {axis.role or 'level'}, or {extreme}"
    if others:
        labels = [other.labels[codes] for other, codes in zip(others, loose.T, strict=True)]
        names = " and ".join(str(other.role or other.reading.column) for other in others)
        where = listing(labels[0] if len(labels) == 1 else zip(*labels, strict=True))
        subject = f"each {names} has a free linear trend, which the data cannot identify in {where}"
    else:
        subject = "the linear trend is free, and the data cannot identify it"
    remedy = "Use rw1 in place of rw2, or add observations."
    if len(term.written.calls) > 1:
        remedy = "Use the SC constraints (constraints='sc'), which remove these trends, or rw1."
    with blamed(term.written):
        raise InputError(f"{subject}: {cause}. {remedy}")
