"""Predictors at new levels, by dense conditioning of each factor's longer process."""

from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg

from support.formulas.dense import DenseFormula
from support.formulas.factors import factors_of
from support.formulas.fixed import fixed_design


def continued(call, factor, more, values, problem):
    """The map from a factor's levels to those and `more`, and the covariance that is added."""
    size = len(factor.covariance)
    if not more:
        return np.eye(size), np.zeros((size, size))
    if call.options.get("cyclic"):
        return np.eye(size)[np.arange(size + more) % size], np.zeros((size + more,) * 2)
    plain = problem.but(scale=False)
    (short,), (long,) = (factors_of(call, range(n), plain, values) for n in (size, size + more))
    precision = long.precision() * factor.precision()[0, 0] / short.precision()[0, 0]
    covariance = linalg.inv(precision[size:, size:])
    follow = np.vstack([np.eye(size), -covariance @ precision[size:, :size]])
    return follow, linalg.block_diag(np.zeros((size, size)), covariance)


def extended(effects, labels):
    """For a term on these longer axes: its mean as a map of the fitted effects, and covariance."""
    term, problem, covariance = effects.term, effects.problem, 0
    for field in effects.fields:
        follows, before, after = [], [], []
        for call, factor, axis, longer in zip(
            term.factors, field, effects.axes, labels, strict=True
        ):
            values = [problem.values[name] for name in term.hyperparameters_of(call)]
            follow, added = continued(call, factor, len(longer) - len(axis.labels), values, problem)
            follows.append(follow)
            before.append(follow @ factor.covariance @ follow.T)
            after.append(before[-1] + added)
        covariance += reduce(np.kron, after) - reduce(np.kron, before)
    follow = reduce(np.kron, follows)
    if term.option("centre"):
        # The process is x + Nc for an unknown level c in each copy, which is taken off again.
        copies = len(labels[-1]) if term.option("by") else 1
        fitted, longer = (np.tile(np.eye(copies), (n // copies, 1)) for n in follow.shape[::-1])
        precision = reduce(np.kron, [factor.precision() for factor in field])
        spread, gap = linalg.inv(fitted.T @ precision @ fitted), follow @ fitted - longer
        follow = follow - gap @ spread @ fitted.T @ precision
        covariance += gap @ spread @ gap.T
    return follow, covariance / problem.values[f"tau_{term.name}"]


def dense_prediction(problem, new, later):
    """The predictors' means and sds. `later` has the levels that some columns gain, in order."""
    dense, variance = DenseFormula(problem), 0
    linear = fixed_design(problem, new).to_numpy() @ dense.maps["fixed"]
    for name, effects in dense.effects.items():
        term = effects.term
        labels = [
            [*axis.labels, *later.get(call.column, [])]
            for axis, call in zip(effects.axes, term.factors, strict=True)
        ]
        at = pd.MultiIndex.from_frame(new[[call.column for call in term.factors]])
        at = pd.MultiIndex.from_product(labels).get_indexer(at)
        weights = new[list(term.weights)].to_numpy(float).prod(axis=1)
        for level, loading in problem.loadings(term).items():
            weights *= np.where(new[term.option("shared")] == level, problem.values[loading], 1)
        follow, covariance = extended(effects, labels)
        linear += weights[:, None] * follow[at] @ dense.maps[name]
        variance += weights**2 * np.diag(covariance)[at]
    variance += np.sum((linear @ dense.laplace.covariance_root) ** 2, axis=1)
    return linear @ dense.laplace.mean, np.sqrt(variance)
