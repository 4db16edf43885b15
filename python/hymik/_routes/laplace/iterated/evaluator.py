"""L without a factor.

The mode, and all that depends on it alone, comes from solves. What is left is the *volume*
½log|Q| − ½log|H|. A few fixed draws estimate its gradient, which is integrated from a nearby point.
Their error at a measured point is known and is taken off, so what remains shrinks near that point.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._methods.multigrid.design import WIDTH
from hymik._methods.multigrid.noise import Noise, signs
from hymik._model.problem import Problem
from hymik._routes.laplace.iterated.measures import Measure, Measurer
from hymik._routes.laplace.iterated.newton import InexactNewton
from hymik._routes.laplace.iterated.probes import ERROR, probe, shares
from hymik._routes.laplace.iterated.volume import Peak, volume_gained
from hymik._routes.laplace.laplace import Forces, Laplace, Point, Spread
from hymik._routes.laplace.newton import Mode
from hymik._routes.laplace.prior import PriorAt
from hymik._routes.laplace.series import Reach
from hymik._routes.laplace.start import Guess, starting_point

# The last step to the latent mode, in H's norm: at the first θ, at others, and at a measured one.
_FAR, _NEAR, _MEASURED = 10.0, 1.5, 0.2
_LEAST_PROBES = 5
# Around the mode, the volume is integrated in steps of θ that are no longer than this.
_STRIDE = 1.2
# The probes' error at one θ says little of theirs at a θ that is this far off.
_MEMORY = 2.0


@dataclass(frozen=True, eq=False)
class Estimate(Point):
    volume: float
    rise: Floats  # the volume's gradient
    peak: Peak
    # If the variances are the anchor's: each one's relative change, and a draw of its error.
    drift: Floats | None = None

    @property
    def own_variances(self) -> Floats:
        if self.drift is None:
            return self.variances
        return self.variances * np.maximum(1 + self.drift[0], 0.02)


@dataclass(frozen=True)
class _Anchor:
    point: Estimate
    probes: list[list[Floats]]
    squares: Floats  # from `_squares`


@dataclass(frozen=True)
class _Calibration:
    """Takes the probes' gradient of the volume to the one that was measured at `theta`."""

    theta: Floats
    scale: Floats
    shift: Floats

    def shift_at(self, theta: Floats) -> Floats:
        """It fades: where the data no longer care, a lasting one would outweigh the prior."""
        return self.shift / np.cosh((theta - self.theta) / _MEMORY)


class Iterated(Laplace):
    newton: InexactNewton
    slack, resolution, finder = 0.5, 0.5, InexactNewton

    def __init__(
        self,
        problem: Problem,
        latent: Latent,
        threads: int,
        on_point: Callable[[], None],
        measurer: Measurer,
    ) -> None:
        super().__init__(problem, latent, threads, on_point)
        self.measurer, self.solver = measurer, self.newton.solver
        self._noises = [Noise(problem, latent.plan, signs(0))]
        # The slopes dx̂/dθ share the probes' batch if they leave enough of it.
        self._beside = len(self.free) if WIDTH - len(self.free) >= _LEAST_PROBES else 0
        self._guesses: list[list[Floats]] = []
        self._anchor: _Anchor | None = None
        zeros = np.zeros(len(self.free))
        self._calibration = _Calibration(zeros, zeros + 1, zeros)
        self.draws = 0.0  # that it rests on

    def first(self, tolerance: float = _FAR, start: Guess | None = None) -> Estimate:
        guess, eta = start or starting_point(self._problem)
        prior = self._priors.at(guess[self.free])
        x = self.newton.from_predictors(prior, eta)
        return self._estimate(prior, self.newton.find(prior, x, _FAR), None)[0]

    def at(self, theta: Floats, near: Point, tolerance: float = _NEAR) -> Estimate:
        while True:
            share = self.stride(near, theta - near.theta)
            prior = self._priors.at(theta + (1 - share) * (near.theta - theta))
            mode = self.newton.find(prior, self._start(prior.free, near), _NEAR)
            near = self._estimate(prior, mode, near)[0]
            if share == 1:
                return near

    def stride(self, near: Point, step: Floats) -> float:
        if self._anchor is None or not isinstance(near, Estimate):
            return 1.0
        longest = np.abs(step[np.abs(step * near.rise) > 1]).max(initial=0)
        return 1 / max(math.ceil(longest / _STRIDE), 1)

    def widen(self, batches: int) -> None:
        """Estimates rest on so many batches of draws from now on. It precedes any correction."""
        seeds = range(len(self._noises), batches)
        self._noises += [Noise(self._problem, self._latent.plan, signs(seed)) for seed in seeds]

    @property
    def probes(self) -> int:
        return WIDTH * len(self._noises) - self._beside

    def calibrated(self, theta: Floats, near: Point, vague: bool) -> Estimate:
        """The point, after a better measure of its gradient, if that is cheap."""
        prior = self._priors.at(theta)
        mode = self.newton.find(prior, self._start(theta, near), _NEAR)
        point, forces, _ = self._estimate(prior, mode, near)
        measure = self.measurer.gradient(self.solver, prior, vague)
        return point if measure is None else self._corrected(point, prior, mode, forces, measure)

    def measured(self, theta: Floats, near: Point, anchors: bool) -> Estimate:
        """With its own variances. Later points are estimated from the one that `anchors`."""
        prior = self._priors.at(theta)
        mode = self.newton.find(prior, self._start(theta, near), _MEASURED)
        point, forces, probes = self._estimate(prior, mode, near)
        measure = self.measurer.whole(self.solver, prior, anchors)
        own = forces.third * measure.variances[: len(mode.eta)] / 2
        skew = self._latent.design.adjoint(own)
        correction = self.solver.solve(skew[:, None], absolute=_MEASURED / 5)[:, 0]
        point = replace(point, variances=measure.variances, correction=correction, drift=None)
        if anchors:
            point = self._corrected(point, prior, mode, forces, measure)
            volume = prior.normaliser - measure.logdet / 2 + float(own @ mode.remainder)
            point = replace(point, value=point.value - point.volume + volume, volume=volume)
            squares = self._squares(probes, self._beside)
            kept = [[z.copy() for z in each] for each in probes]
            self._anchor = _Anchor(point, kept, squares)
        return point

    def redrawn(self, point: Point, batches: int) -> Floats:
        """The point's drift, from so many batches of other draws."""
        assert self._anchor is not None
        anchor, none = self._anchor.point, np.zeros((0, len(point.x)))
        solved: dict[int, list[Floats]] = {}
        squares = []
        for each in (anchor, point):
            self.newton.find(prior := self._priors.at(each.theta), each.x, _NEAR)
            for seed in range(len(self._noises), len(self._noises) + batches):
                noise = Noise(self._problem, self._latent.plan, signs(seed))
                probes = probe(self.solver, noise, prior, none, solved.get(seed))[0]
                solved[seed] = [one.z for one in probes]
                self._on_point()
            squares.append(self._squares(list(solved.values()), 0))
        return _drift(anchor, squares[0], squares[1], batches * WIDTH)

    def reach(self, point: Point, weights: Floats) -> Reach:
        prior, solver = self.prior(point.theta), self.solver
        solver.refactor(prior.coefficients, weights)
        solved = solver.solve(self._fixed_readings(), relative=0.01)
        covariances = solver.planes.design.predict(solved, len(weights)).T
        return Reach(shares(self._problem, solver, prior, point.variances), covariances)

    def effort(self) -> dict[str, int]:
        solver = self.solver
        counts = {"factorisations": solver.factorisations, "solves": solver.solves}
        return super().effort() | counts | {"cycles": solver.cycles} | self.measurer.effort

    def _estimate(
        self, prior: PriorAt, mode: Mode, near: Point | None
    ) -> tuple[Estimate, Forces, list[list[Floats]]]:
        forces = self._forces(prior, mode)
        probes, rough, slopes = self._probe(prior, forces, near)
        rise = self._calibration.scale * self._rise(prior, mode, forces, slopes, rough)
        rise += self._calibration.shift_at(prior.free)
        # With no variances, the gradient has only the traces beside what the mode gives.
        traces, zeros = 2 * (prior.normalising - rise), np.zeros(len(mode.eta))
        point = self._point(
            prior, mode, forces, Spread(2 * prior.normaliser, traces, zeros, slopes, zeros)
        )
        peak = Peak(
            point.value - prior.value + prior.normaliser,
            point.gradient - prior.gradient + prior.normalising - rise,
        )
        volume = 0.0
        if isinstance(near, Estimate):
            step, rises = prior.free - near.theta, (near.rise, rise)
            volume = near.volume + volume_gained(step, rises, (near.peak, peak), self.is_variance)
        fields: dict[str, Any] = vars(point) | {"value": point.value + volume}
        found = Estimate(**fields, volume=volume, rise=rise, peak=peak)
        if (anchor := self._anchor) is not None:
            squares = self._squares(probes, self._beside)
            drift = _drift(anchor.point, anchor.squares, squares, self.probes)
            found = replace(found, variances=anchor.point.variances, drift=drift)
            own = forces.third * found.own_variances[: len(mode.eta)] / 2
            found = replace(
                found, correction=self._nearest(anchor.point.correction, prior, mode, own)
            )
        return found, forces, probes

    def _nearest(self, lent: Floats, prior: PriorAt, mode: Mode, own: Floats) -> Floats:
        """Another point's correction, scaled term by term to be nearest ΣA' · `own` in H's norm.

        The next terms of L then have no error of the first order in the step between the two.
        """
        owners = self.solver.layout.owners()
        energies = np.bincount(owners, lent * self._latent.plan.prior(prior.coefficients, lent))
        shifts = np.empty((len(energies), len(own)))
        for k, row in enumerate(shifts):
            row[:] = self._latent.design.predict(lent * (owners == k), len(own))
        gram = np.diag(energies) + shifts * mode.weights @ shifts.T
        sizes = np.sqrt(np.abs(np.diag(gram))) + 1e-150
        multiples = np.linalg.lstsq(gram / np.outer(sizes, sizes), shifts @ own / sizes, 1e-10)[0]
        return lent * (multiples / sizes)[owners]

    def _probe(
        self, prior: PriorAt, forces: Forces, near: Point | None
    ) -> tuple[list[list[Floats]], Measure, Floats]:
        """Each batch's solutions, what they measure, and the slopes."""
        guesses, self._guesses = self._guesses, []
        if self._anchor is not None and near is self._anchor.point:
            guesses = [[z.copy() for z in each] for each in self._anchor.probes]
        if guesses and near is not None:
            guesses[0][0][:, WIDTH - self._beside :] = near.slopes[: self._beside].T
        forms, squares, found = np.zeros(len(self.free)), np.zeros(len(self.solver.weights)), []
        for i, noise in enumerate(self._noises):
            pushes = forces.pushes[: 0 if i else self._beside]
            guess = guesses[i] if i < len(guesses) else None
            probes, sums, slopes = probe(self.solver, noise, prior, pushes, guess)
            forms, squares = forms + sums.forms, squares + sums.squares
            self._guesses.append([each.z for each in probes])
            found.append(slopes)
        if self._beside < len(self.free):
            start = None if near is None else near.slopes.T.copy()
            found[0] = self.solver.solve(forces.pushes.T, start, absolute=ERROR).T.copy()
        traces = 2 * prior.normalising - forms / self.probes
        return self._guesses, Measure(traces, squares / self.probes, self.probes), found[0]

    def _rise(
        self, prior: PriorAt, mode: Mode, forces: Forces, slopes: Floats, measure: Measure
    ) -> Floats:
        variances = measure.variances[: len(mode.eta)]
        rise = prior.normalising - measure.traces / 2
        rise += slopes @ self._latent.design.adjoint(forces.third * variances / 2)
        for j, change in forces.family.items():
            rise[j] -= change.weights @ variances / 2
        return rise

    def _corrected(
        self, point: Estimate, prior: PriorAt, mode: Mode, forces: Forces, measure: Measure
    ) -> Estimate:
        """Pools this measure's gradient with the earlier ones', and moves the probes' to it."""
        share = 1 / (1 + self.draws / measure.draws) if np.isfinite(measure.draws) else 1.0
        self.draws += measure.draws
        change = share * (self._rise(prior, mode, forces, point.slopes, measure) - point.rise)
        old, rise = self._calibration, point.rise + change
        raw = (point.rise - old.shift_at(point.theta)) / old.scale
        # A precision's is half its term's effective size, whose error shrinks as that does. A
        # size's shrinks likewise, and is negative.
        scale = np.where(self.is_variance & (np.abs(np.log2(rise / raw)) < 1), rise / raw, 1)
        self._calibration = _Calibration(point.theta, scale, rise - scale * raw)
        return replace(point, gradient=point.gradient + change, rise=rise)

    def _squares(self, probes: list[list[Floats]], beside: int) -> Floats:
        """(2, outputs): the sum of the draws' squares, and that with alternating signs."""
        sums, shares = 0, np.column_stack([np.ones(WIDTH), (-1.0) ** np.arange(WIDTH)])
        for i, (z, *_) in enumerate(probes):
            kept = np.arange(WIDTH) < WIDTH - beside * (i == 0)
            sums += self._latent.plan.design.squares(z, shares * kept[:, None])
        return np.transpose(sums).astype(np.float32, order="C")


def _drift(anchor: Point, old: Floats, squares: Floats, draws: int) -> Floats:
    """The same draws at two values of θ differ little, unless the variances do."""
    sizes = np.maximum(old[0], 0.3 * draws * anchor.variances, dtype=np.float32)
    sizes[sizes == 0] = 1
    drift = (squares - old) / sizes
    drift[1] -= drift[0] * old[1] / sizes
    return drift
