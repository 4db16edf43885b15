"""Starting values from the data's margins."""

import math

import numpy as np

from hymik._base.sparse import product
from hymik._base.typing import Floats
from hymik._model.families.base import totals
from hymik._model.problem import Problem
from hymik._model.structures.base import rough_log_precision
from hymik._model.term import Term

# All hyperparameters on their internal scale, and a predictor wherever there are data.
Guess = tuple[Floats, Floats]


def starting_point(problem: Problem) -> Guess:
    likelihood, family = problem.likelihood, problem.likelihood.family
    eta = np.full(likelihood.size, family.rough_level())
    if (offsets := problem.observed.offsets) is not None:
        eta = eta + offsets - offsets.mean()
        everything = np.zeros(len(family.response), dtype=np.int64)
        eta += family.rough_effects(likelihood.per_row(eta), everything, 1)[0]
    guesses, main = {}, eta
    for term in sorted(problem.terms, key=lambda term: len(term.factors)):
        groups, weights = term.effect_of(problem.observed), term.weight_of(problem.observed)
        if term.written.weights:
            effects, noise = _rough_slopes(problem, term, eta)
        else:
            per_row = likelihood.per_row
            effects, noise = family.rough_effects(per_row(eta), per_row(groups), term.effects)
        precision = _precision(effects, noise)
        guesses[term.name] = _guess(term, effects, noise, precision)
        if len(term.factors) > 1 or term.written.weights:
            # Most of a rare disease's rough effect is noise.
            eta = eta + weights * (effects / (1 + noise * precision))[groups]
        else:
            eta = main = eta + effects[groups]
    in_order = [guesses[term.name] for term in problem.terms]
    return np.concatenate([*in_order, family.guess(likelihood.per_row(main))]), eta


def _rough_slopes(problem: Problem, term: Term, eta: Floats) -> tuple[Floats, Floats]:
    """Each group's regression on its weights, of what each predictor would add to fit its rows."""
    likelihood, each = problem.likelihood, np.arange(problem.likelihood.size)
    groups, z = term.effect_of(problem.observed), term.weight_of(problem.observed)
    per_row = likelihood.per_row
    gaps, noise = likelihood.family.rough_effects(per_row(eta), per_row(each), len(each))
    weights = _inverse(noise)
    variances = _inverse(totals(groups, weights * z**2, term.effects))
    return totals(groups, weights * z * gaps, term.effects) * variances, variances


def _inverse(values: Floats) -> Floats:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)


def _guess(term: Term, effects: Floats, noise: Floats, precision: float) -> Floats:
    theta = np.zeros(len(term.hyperparameters))
    theta[term.loadings] = 1
    if not noise.any():
        return theta
    structures = []
    for i, (factor, own) in enumerate(zip(term.factors, term.maps, strict=True)):
        series = (np.moveaxis(x.reshape(term.shape), i, 0) for x in (effects, noise))
        values, structure = factor.guess(*(x.reshape(factor.size, -1) for x in series))
        theta[1:] += values @ own[:, 1:]
        structures.append(structure)
    penalty = term.penalties[0] if term.constant else product(structures)
    log_tau = rough_log_precision(penalty, max(min(term.rank, term.effects), 1), effects, noise)
    # Where noise hides a scaled term's roughness, its variance is the better guide.
    if term.scaled and effects @ (penalty @ effects) < 2 * (penalty.diagonal() @ noise):
        log_tau = max(log_tau, math.log(precision))
    return theta + log_tau * np.array([each.kind == "precision" for each in term.hyperparameters])


def _precision(effects: Floats, noise: Floats) -> float:
    """One over the variance that the effects have beyond their noise, by weighted moments."""
    squares, noise = effects[noise > 0] ** 2, noise[noise > 0]
    variance = 0.0 if len(noise) else 1.0
    for _ in range(3 if len(noise) else 0):
        weights = (noise + variance) ** -2.0
        error = math.sqrt(2 / weights.sum())
        variance = max(float(weights @ (squares - noise) / weights.sum()), error)
    return 1 / variance
