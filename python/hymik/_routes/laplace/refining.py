"""Points with the terms beyond Laplace's: by the series, or by propagation where that fails."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.laplace.laplace import Job, Laplace, Point
from hymik._routes.laplace.propagation import Propagated, propagate
from hymik._routes.laplace.series import LEAST_REST, Local, Series, local

# A row's strain is the size of its own second terms: |d|v and its squared skewness. The series
# serves up to this root mean square, which is less if the likelihood may have two modes.
_MOST_STRAIN = {True: 0.25, False: 0.05}
_MOST_SKEW = 1.4
# A marginal is in doubt if the series widens it by more than this, or beyond this skewness. That
# counts times an sd above one, since the risk's moments then come from far out in a tail.
_DOUBTFUL_WIDENING, _DOUBTFUL_SKEW = 0.5, 1.4
_BATCH = 1 << 15  # points times outputs
_FIELDS = {"means": "f8", "variances": "f8", "skews": "f4", "widenings": "f4", "curvatures": "f4"}


class _Expansion(NamedTuple):
    """With a row for each of some points."""

    modes: Floats  # of the predictors with data
    at: Local
    variances: Floats  # of the outputs
    skewing: Floats
    softening: Floats
    gains: Floats


class Refiner:
    """It stands in for the evaluator in a rule of integration, and adds the gains to its points."""

    def __init__(
        self, problem: Problem, latent: Latent, laplace: Laplace, mode: Point, factored: bool
    ) -> None:
        """With `factored`, the evaluator has a direct factor, and so can propagate."""
        self._problem, self._latent, self._laplace = problem, latent, laplace
        self._factored, self._seen = factored, problem.likelihood.size
        self._batch = max(_BATCH // len(mode.variances), 1)
        self._propagated: dict[bytes, tuple[Propagated, _Expansion]] = {}
        at = self._local([mode])[2]
        (reach,) = laplace.each(lambda one, point: one.reach(point, at.weights[0]), [mode])
        z = problem.incidence.at(problem.with_held(mode.theta))
        self._series = Series(problem, z, reach, mode.own_variances, at)

    def each(self, work: Callable[[Laplace, Job], Point | None], jobs: Iterable[Job]) -> list[Any]:
        found = self._laplace.each(work, jobs)
        gained = iter(self.gained([point for point in found if point is not None]))
        return [None if point is None else next(gained) for point in found]

    def gained(self, points: list[Point]) -> list[Point]:
        gains, strained = np.empty(len(points)), []
        most = self._seen * _MOST_STRAIN[self._problem.responses.concave] ** 2
        for start in range(0, len(points), self._batch):
            found = self._expand(points[(own := slice(start, start + self._batch))])
            gains[own], v = found.gains, found.variances[:, : self._seen]
            if self._factored:
                strains = np.abs(found.softening * v) + found.skewing[:, : self._seen] ** 2 / v
                beyond = np.flatnonzero(np.einsum("kr,kr->k", strains, strains) > most)
                strained += [(start + k, found.modes[k]) for k in beyond]
        if strained:
            jobs = [(points[k], eta) for k, eta in strained]
            results = self._laplace.each(lambda one, job: self._propagate(one, *job), jobs)
            for (k, _), result in zip(strained, results, strict=True):
                if result is not None:
                    gains[k], self._propagated[points[k].theta.tobytes()] = (
                        result[1].gains[0],
                        result,
                    )
        return [replace(p, value=p.value + gain) for p, gain in zip(points, gains, strict=True)]

    def moments(self, points: list[Point]) -> tuple[dict[str, Any], Floats]:
        """For gained points: the fields of `Posterior` that have a row for each, and the share of
        each one's predictors with data that is in doubt."""
        shape, seen = (len(points), len(points[0].variances)), self._seen
        fields = {name: np.zeros(shape, kind) for name, kind in _FIELDS.items()}
        doubtful, plain = np.empty(len(points)), []
        for k, point in enumerate(points):
            found, expansion = self._propagated.pop(point.theta.tobytes(), (None, None))
            move = point.correction if found is None else found.move
            fields["means"][k] = self._at(point).outputs(point.x + move)
            if found is None or expansion is None:
                plain.append(k)
                continue
            doubtful[k] = max(self._fill(fields, [k], expansion)[0], not found.settled)
            # The criteria take Laplace's weight off a precision, and must reach the same cavity.
            rest = 1 + (found.original - found.weights) * found.variances[:seen]
            fields["widenings"][k, :seen] += np.log(np.maximum(rest, LEAST_REST))
        for start in range(0, len(plain), self._batch):
            own = plain[start : start + self._batch]
            doubtful[own] = self._fill(fields, own, self._expand([points[k] for k in own]))
        return fields, doubtful

    def _at(self, point: Point) -> Latent:
        latent = self._latent
        return (
            latent.at(self._problem.with_held(point.theta)) if latent.incidence.loadings else latent
        )

    def _local(self, points: list[Point]) -> tuple[Floats, Floats, Local]:
        """The modes of the predictors with data, the shifts of all, and the derivatives."""
        problem, seen, rows = self._problem, self._seen, len(self._problem.predictors)
        designs = [(self._at(point).design, point) for point in points]
        modes = np.array([design.predict(point.x, seen) for design, point in designs])
        modes += self._latent.offsets[:seen]
        shifts = np.array([design.predict(point.correction, rows) for design, point in designs])
        thetas = problem.with_held(np.array([point.theta for point in points]))
        return modes, shifts, local(problem, modes, thetas[:, problem.runs[-1]])

    def _expand(self, points: list[Point]) -> _Expansion:
        (modes, shifts, at), seen = self._local(points), self._seen
        variances = np.maximum([point.own_variances for point in points], 1e-300)
        if not self._factored:
            # A point may have another's c, which is a local mean of tv/2w and so grows with v.
            rows = slice(shifts.shape[1])
            shifts *= variances[:, rows] / np.maximum([p.variances[rows] for p in points], 1e-300)
        v, c = variances[:, :seen], shifts[:, :seen]
        coupling = np.einsum("kr,kr,kr->k", at.third, v, c) / 4
        skewing = self._series.skewing(at, variances, shifts)
        softening = at.fourth * v / 2 + at.third * (c + skewing[:, :seen] / 2)
        return _Expansion(
            modes, at, variances, skewing, softening, self._series.gain(at, v, coupling)
        )

    def _propagate(
        self, one: Laplace, point: Point, eta: Floats
    ) -> tuple[Propagated, _Expansion] | None:
        """Propagation has each row's own terms. The series adds those that join the rows."""
        if (found := propagate(one, self._problem.likelihood, point, eta)) is None:
            return None
        at, seen = Local(found.weights[None], found.third[None], np.zeros(0)), self._seen
        variances = np.maximum(found.variances[None], 1e-300)
        shifts = self._at(point).design.predict(found.shifts, len(self._problem.predictors))
        skewing, v = self._series.skewing(at, variances, shifts[None]), variances[:, :seen]
        softening = at.third * (skewing[:, :seen] - at.third * v * v) / 2
        gains = found.gain + np.sum(softening * v, axis=1) / 6
        return found, _Expansion(eta[None], at, variances, skewing, softening, gains)

    def _fill(self, fields: dict[str, Any], points: list[int], found: _Expansion) -> Floats:
        seen, sizes = self._seen, np.abs(found.at.weights) + 1e-300
        skews, widenings = self._series.terms(
            found.at, found.variances, found.skewing, found.softening
        )
        fields["widenings"][points] = widenings = np.tanh(widenings)
        fields["variances"][points] = variances = found.variances * np.exp(widenings)
        skews /= np.sqrt(found.variances)
        fields["skews"][points] = np.clip(skews, -_MOST_SKEW, _MOST_SKEW)
        curvatures = found.at.weights - sizes * np.tanh(found.softening / sizes)
        fields["curvatures"][points, :seen] = curvatures
        sds = np.sqrt(variances[:, :seen])
        doubtful = np.abs(skews[:, :seen]) * np.maximum(sds, 1) > _DOUBTFUL_SKEW
        return np.mean(doubtful | (np.abs(widenings[:, :seen]) > _DOUBTFUL_WIDENING), axis=1)
