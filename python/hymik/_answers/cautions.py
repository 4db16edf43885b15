"""What only a posterior can show to be wrong with a model's defaults."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from hymik._base.messages import counted, shown
from hymik._base.typing import Floats, Integers
from hymik._model.families.base import totals
from hymik._model.study import Study
from hymik._model.term import Term
from hymik.priors import Normal

# A default prior should hold less of a slope's precision, and move it by fewer sds, than these.
_PRIOR_SHARE, _PRIOR_PULL = 0.1, 0.5
_CHANCE = 1e-4
_RATE_GAP = 0.1


def of_slopes(study: Study, fixed: pd.DataFrame, told: list[str]) -> Iterator[str]:
    """A prior that the user chose is meant to count. Those `told` have a notice of their own."""
    vague, priors = Normal(), study.problem.fixed.priors[1:]
    names = [n for n, p in zip(study.rows.covariate_names, priors, strict=True) if p == vague]
    names = [name for name in names if name not in told]
    mean, sd = fixed.loc[names, ["mean", "sd"]].to_numpy().T
    swayed = sd**2 * vague.precision > _PRIOR_SHARE
    swayed |= np.abs(mean) * sd * vague.precision > _PRIOR_PULL
    if swayed.any():
        yield (
            f"The default prior, with an sd of {vague.precision**-0.5:.0f}, weighs on the "
            f"{counted('slope', np.array(names, dtype=object)[swayed])} beside the data or "
            "outweighs them, and pulls towards zero. Rescale a covariate whose values vary "
            "little, merge a category that has no cases, or give the slope its own prior."
        )


def centred_parts(study: Study) -> Iterator[tuple[Term, int, Integers]]:
    """Each term that sums to zero in several parts of a map, that axis, and its levels' parts."""
    for term in study.problem.terms:
        for i, factor in enumerate(term.factors):
            if factor.centres_parts and factor.constraints > 1 and term.shared is None:
                part, entries = np.full(factor.size, -1), factor.rows.tocoo()
                part[entries.col % factor.size] = entries.row
                yield term, i, part


def of_parts(study: Study, means: Floats, variances: Floats, theta: Floats) -> Iterator[str]:
    """Score tests for a level of each part, given the predictors with data and the family's θ.

    For Poisson counts, a part's score is its observed less its fitted total. The scores' variances
    ignore what the fit has absorbed, so the tests are conservative.
    """
    likelihood, places = study.problem.likelihood, study.problem.observed
    slopes = likelihood.derivatives(means, theta)[0]
    slopes = slopes + likelihood.third(means, theta) * np.minimum(variances, 1) / 2
    weights = likelihood.safe_weights(means, theta)
    for term, i, part_of in centred_parts(study):
        levels = [axis.level_of(places) for axis in term.axes]
        part, count = part_of[levels[i]], term.factors[i].constraints
        levels[i], shape = np.zeros_like(part), (*term.shape[:i], 1, *term.shape[i + 1 :])
        group = np.ravel_multi_index(levels, shape) * count + np.maximum(part, 0)
        size, times = int(np.prod(shape)) * count, term.weight_of(places) * (part >= 0)
        scores, information = (
            totals(group, x, size).reshape(-1, count) for x in (times * slopes, times**2 * weights)
        )
        if (worst := _rejected(scores, information)) is not None:
            area = term.axes[i].labels[int(np.argmax(part_of == worst[0]))]
            what = "level" if len(term.axes) == 1 else "course"
            yield (
                f"The term {term.name} gives all {count:,} parts of the map the same {what}, and "
                f"the data reject that: the part with {shown(area)} misses its total by "
                f"{worst[1]:.1f} sd. Give --components separate (components='separate' in Python)."
            )
            return


def _rejected(scores: Floats, information: Floats) -> tuple[int, float] | None:
    """The worst part and its miss. Parts are compared with each other, in each row."""
    total = np.maximum(information.sum(axis=1, keepdims=True), 1e-300)
    scores = scores - information * scores.sum(axis=1, keepdims=True) / total
    # With a few cases, a score is far from normal.
    squares = scores**2 / (information + np.abs(scores) / 3 + 1e-300)
    free = int(np.maximum(np.count_nonzero(information, axis=1) - 1, 0).sum())
    if not free:
        return None
    chance = min(chdtrc(free, squares.sum()), free * chdtrc(1, squares.max()))
    row, part = np.unravel_index(squares.argmax(), squares.shape)
    miss = abs(scores[row, part]) / np.sqrt(information[row, part])
    return (int(part), float(miss)) if chance < _CHANCE else None


def of_mean_risk(study: Study, medians: Floats) -> Iterator[str]:
    """Whether `risk` is far from the cells' rates, given the median risk of every predictor."""
    predictors = study.problem.predictors
    rates = predictors.averages @ medians[: len(predictors.places)]
    cell, seen = predictors.of_cell.ravel()[study.rows.cell], study.rows.informative
    sizes = np.bincount(cell[seen] + 1, study.rows.exposure[seen], len(predictors) + 1)
    sizes = sizes[len(predictors.places) + 1 :]
    risk, rate = sizes @ medians[len(predictors.places) :], sizes @ rates
    if abs(risk - rate) > _RATE_GAP * rate:
        mean = "geometric mean" if study.labels.family.link_name == "log" else "mean log odds"
        by = [name for role in ("area", "time") if (name := study.chosen.columns[role]) is not None]
        yield (
            f"The rows of a cell differ in risk, and `risk` is taken at their {mean}, which is "
            f"{risk / rate:.2g} times the cells' rate overall. For the rate, read rate.csv or the "
            f"report, or call fit.aggregate({by})."
        )
