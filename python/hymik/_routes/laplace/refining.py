"""Points with the terms beyond Laplace's: by the series, or by propagation where that fails."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.laplace.laplace import Job, Laplace, Point
from hymik._routes.laplace.propagation import Propagated, propagate
from hymik._routes.laplace.series import LEAST_REST, Local, Series, derivatives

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
        self._propagated: dict[bytes, Propagated] = {}
        self._kept: dict[bytes, tuple[Floats, Floats]] = {}
        at = self._local([mode])[0]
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
        for own in self._batches(list(range(len(points)))):
            found = self._expand([points[k] for k in own])
            gains[own], v = found.gains, found.variances[:, : self._seen]
            if self._factored:
                strains = np.abs(found.softening * v) + found.skewing[:, : self._seen] ** 2 / v
                beyond = np.flatnonzero(np.einsum("kr,kr->k", strains, strains) > most)
                strained += [own[k] for k in beyond]
        if strained:
            reached = self._laplace.each(self._propagate, [points[k] for k in strained])
            for own in self._batches(list(compress(strained, reached))):
                gains[own] = self._joined([points[k] for k in own]).gains
        return [replace(p, value=p.value + gain) for p, gain in zip(points, gains, strict=True)]

    def moments(self, points: list[Point]) -> tuple[dict[str, Any], Floats]:
        """For gained points: the fields of `Posterior` that have a row for each, and the share of
        each one's predictors with data that is in doubt."""
        shape, seen = (len(points), len(points[0].variances)), self._seen
        fields = {name: np.zeros(shape, kind) for name, kind in _FIELDS.items()}
        doubtful = np.empty(len(points))
        results = [self._propagated.get(point.theta.tobytes()) for point in points]
        for plain, expand in ((True, self._expand), (False, self._joined)):
            for own in self._batches([k for k, r in enumerate(results) if (r is None) == plain]):
                doubtful[own] = self._fill(fields, own, expand([points[k] for k in own]))
        for k, (point, found) in enumerate(zip(points, results, strict=True)):
            move = point.correction if found is None else found.move
            fields["means"][k] = self._at(point).outputs(point.x + move)
            if found is not None:
                doubtful[k] = max(doubtful[k], not found.settled)
                # The criteria take Laplace's weight off a precision, and must reach this cavity.
                rest = 1 + (found.original - found.weights) * found.variances[:seen]
                fields["widenings"][k, :seen] += np.log(np.maximum(rest, LEAST_REST))
        return fields, doubtful

    def _batches(self, indices: list[int]) -> list[list[int]]:
        return [indices[i : i + self._batch] for i in range(0, len(indices), self._batch)]

    def _at(self, point: Point) -> Latent:
        latent = self._latent
        return (
            latent.at(self._problem.with_held(point.theta)) if latent.incidence.loadings else latent
        )

    def _derived(self, point: Point) -> tuple[Floats, Floats]:
        """The derivatives at its mode, and all predictors' shifts. A small problem keeps them."""
        if (found := self._kept.get(key := point.theta.tobytes())) is None:
            problem, design, seen = self._problem, self._at(point).design, self._seen
            eta = design.predict(point.x, seen) + self._latent.offsets[:seen]
            own = problem.with_held(point.theta)[problem.runs[-1]]
            shifts = design.predict(point.correction, len(problem.predictors))
            found = derivatives(problem.likelihood, eta, own), shifts
            # Without a factor, a point's mode may yet be solved for again.
            if self._factored and len(self._kept) + 1 < self._batch:
                self._kept[key] = found
        return found

    def _local(self, points: list[Point]) -> tuple[Local, Floats]:
        rows, shifts = zip(*map(self._derived, points), strict=True)
        stacked = np.stack(rows, axis=1) if len(rows) > 1 else rows[0][:, None]
        return Local(*stacked[1:]), np.array(shifts)

    def _expand(self, points: list[Point]) -> _Expansion:
        (at, shifts), seen = self._local(points), self._seen
        variances = np.maximum([point.own_variances for point in points], 1e-300)
        v, c = variances[:, :seen], shifts[:, :seen]
        coupling = np.einsum("kr,kr,kr->k", at.third, v, c) / 4
        skewing = self._series.skewing(at, variances, shifts)
        softening = at.fourth * v / 2 + at.third * (c + skewing[:, :seen] / 2)
        return _Expansion(at, variances, skewing, softening, self._series.gain(at, v, coupling))

    def _propagate(self, one: Laplace, point: Point) -> bool:
        found = propagate(one, self._problem, point, *self._derived(point)[0][:2])
        if found is not None:
            self._propagated[point.theta.tobytes()] = found
        return found is not None

    def _joined(self, points: list[Point]) -> _Expansion:
        """Propagation has each row's own terms. The series adds those that join the rows."""
        results = [self._propagated[point.theta.tobytes()] for point in points]
        weights, third, variances, shifts, gains = (
            np.array([getattr(each, name) for each in results])
            for name in ("weights", "third", "variances", "shifts", "gain")
        )
        at, seen = Local(weights, third, np.zeros(0)), self._seen
        variances = np.maximum(variances, 1e-300)
        skewing, v = self._series.skewing(at, variances, shifts), variances[:, :seen]
        softening = third * (skewing[:, :seen] - third * v * v) / 2
        gains += np.sum(softening * v, axis=1) / 6
        return _Expansion(at, variances, skewing, softening, gains)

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
