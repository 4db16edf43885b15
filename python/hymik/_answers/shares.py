"""How the variance of the predictor divides among its patterns.

As in Adin et al. (2017), the field f = α + γ + δ splits into its means over time, its means over
areas and the rest, whose variances add up to that of f whatever the constraints. Here f is the sum
of the terms over the areas, the times or both, and a linear trend. Each other term adds its own
variance, and so do the covariates.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.approximation import Approximation
from hymik._answers.predict import multipliers
from hymik._answers.sampler import Sampler
from hymik._base.typing import Floats
from hymik._model.places import Places
from hymik._model.study import Study
from hymik._model.term import Term

# On a large grid draws are dear, and the shares vary little among them.
_DRAWS, _FEWER_DRAWS, _MANY_CELLS = 2000, 400, 20_000


def variance_shares(fit: Approximation) -> pd.DataFrame:
    draws = _DRAWS if len(fit.labels.predictor_of_cell) < _MANY_CELLS else _FEWER_DRAWS
    sampler, parts = Sampler(fit, draws, np.random.default_rng(0)), _Parts(fit.study)
    variances = pd.concat(
        [
            parts.variances(batch.outputs, sampler.thetas[batch.draws[0]])
            for batch in sampler.batches()
        ]
    )
    with np.errstate(invalid="ignore"):
        shares = variances.to_numpy(float) / variances.to_numpy(float).sum(axis=1, keepdims=True)
    index = pd.Index(variances.columns, name="name")
    return pd.DataFrame(summaries.of_draws(shares), index=index, columns=summaries.COLUMNS)


class _Parts:
    def __init__(self, study: Study) -> None:
        self._study, self._trend = study, study.chosen.formula.trend is not None
        predictors, (times, areas) = study.problem.predictors, study.rows.shape
        time, area = np.divmod(np.arange(times * areas), areas)
        self._grid = Places(area, time, np.empty((len(time), 0)), {}, {})
        self._rows = predictors.places.take(predictors.of_row[predictors.of_row >= 0])

        covariates, terms = self._rows.covariates, study.problem.terms
        if terms and all(map(_on_grid, terms)):
            covariates = predictors.covariates[predictors.of_cell[predictors.of_cell >= 0]]
        covariates = covariates[:, : covariates.shape[1] - self._trend]
        covariates = covariates - covariates.mean(axis=0)
        self._covariance = covariates.T @ covariates / len(covariates)

    def variances(self, outputs: Floats, theta: Floats) -> pd.DataFrame:
        problem, where = self._study.problem, self._study.labels.outputs
        found: dict[str, Floats] = defaultdict(lambda: np.zeros(len(outputs)), self._field(outputs))
        for term, run in zip(problem.terms, problem.runs, strict=False):
            if not _in_field(term):
                places = self._grid if _on_grid(term) else self._rows
                effect, weight = term.effect_of(places), multipliers(term, places, theta[run])
                first, second = (
                    np.bincount(effect, weight**power, term.effects) / len(places)
                    for power in (1, 2)
                )
                values = outputs[:, where[term.name]]
                found[term.name] += np.maximum(values**2 @ second - (values @ first) ** 2, 0)
        if len(self._covariance):
            slopes = outputs[:, where["fixed"]][:, 1 : 1 + len(self._covariance)]
            found["covariates"] += np.sum(slopes @ self._covariance * slopes, axis=1)
        return pd.DataFrame(found, index=range(len(outputs)))

    def _field(self, outputs: Floats) -> dict[str, Floats]:
        (times, areas), where = self._study.rows.shape, self._study.labels.outputs
        terms = [term for term in self._study.problem.terms if _in_field(term)]
        parts = [outputs[:, where["fixed"]][:, -1:, None] * np.arange(times)[:, None]] * self._trend
        for term in terms:
            shape = (times if "time" in term.roles else 1, areas if "area" in term.roles else 1)
            parts.append(outputs[:, where[term.name]].reshape(-1, *shape))
        if not parts:
            return {}
        by_area, by_time = (sum(part.mean(axis=axis) for part in parts) for axis in (1, 2))
        found = {}
        if any("area" in term.roles for term in terms):
            found["spatial"] = np.var(by_area, axis=1)
        if self._trend or any("time" in term.roles for term in terms):
            found["temporal"] = np.var(by_time, axis=1)
        if both := [
            p for p, t in zip(parts[self._trend :], terms, strict=True) if len(t.roles) > 1
        ]:
            delta = np.sum(both, axis=0)
            delta -= delta.mean(axis=1, keepdims=True)
            found["interaction"] = (delta - delta.mean(axis=2, keepdims=True)).var(axis=(1, 2))
        return found


def _on_grid(term: Term) -> bool:
    """Whether a cell's area and time decide what it adds."""
    return bool(term.roles) and all(term.roles) and term.shared is None


def _in_field(term: Term) -> bool:
    return _on_grid(term) and "season" not in term.roles
