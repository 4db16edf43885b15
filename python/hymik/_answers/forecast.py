"""A term's effects at levels past the fitted ones, drawn from its prior given the fitted ones.

Along an axis of steps or labels, the last row of the factor's precision says how a level follows
from those before it, and its innovations have the other factors' covariance. The structures keep
the scaling of the fitted levels, and new levels enter no sum. Jitter plays no part here.

Arrays here have the term's axes, and then one for the draws.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.memory import require_memory
from hymik._base.typing import Floats, Integers
from hymik._matrices.random_walk import polynomials
from hymik._model.formula import blamed
from hymik._model.places import Places
from hymik._model.structures import Factor
from hymik._model.term import Term

# Where innovations need a factorisation for each θ, this many draws share one θ.
_GROUP = 8
_BLANK = "fit with rows for them whose response is missing"


class Forecast:
    """A term's effects at some places, which may lie past its levels."""

    def __init__(self, term: Term, places: Places) -> None:
        self._term, self._constant = term, dict[int, _core.Gaussian]()
        self._levels = [
            axis.level_of(places) % factor.size
            if getattr(factor, "cyclic", False)
            else axis.level_of(places)
            for axis, factor in zip(term.axes, term.factors, strict=True)
        ]
        self._extra = [
            max(int(levels.max()) + 1 - size, 0)
            for levels, size in zip(self._levels, term.shape, strict=True)
        ]
        # New copies come first, since `centre=True` holds in each before anything goes on.
        self._open = sorted(np.flatnonzero(self._extra).tolist(), key=lambda i: i != term.copies)
        with blamed(term.written):
            for i in self._open:
                _check(term, i)

    def values(self, effects: Floats, thetas: Floats, rng: np.random.Generator) -> Floats:
        """(draws, places), given the fitted effects (draws, effects) and the term's θ."""
        term = self._term
        if not self._open:
            return effects[:, np.ravel_multi_index(self._levels, term.shape)]
        size = math.prod(np.add(term.widths, self._extra).tolist()) * len(effects)
        require_memory(40.0 * size, "This forecast", "Look less far ahead, or ask for fewer draws.")
        crossed = [j for i in self._open for j in range(len(term.axes)) if j != i]
        group = _GROUP if any(len(term.maps[j]) for j in crossed) else len(thetas)
        if group < len(thetas):
            thetas = thetas[np.arange(len(thetas)) // group * group]

        grid, absorbed = effects.T.reshape(*term.shape, -1), None
        for i in self._open:
            if absorbed is None and i != term.copies:
                grid, absorbed = self._released(grid, thetas, rng)
            steps = _Steps.of(term.factors[i], thetas @ term.maps[i].T)
            noise = self._innovations(i, grid.shape, thetas, group, rng)
            grid = np.moveaxis(steps.follow(np.moveaxis(grid, i, 0), noise), 0, i)
        values = grid[tuple(self._levels)]
        for degree, amount in absorbed or ():
            values -= self._along(degree, amount, self._levels)
        return values.T

    def _innovations(
        self, i: int, shape: tuple[int, ...], thetas: Floats, group: int, rng: np.random.Generator
    ) -> Floats:
        """(new levels of axis i, the other axes at their present `shape`, draws)."""
        term, parts = self._term, []
        others = [j for j in range(len(term.axes)) if j != i]
        for start in range(0, len(thetas), group):
            theta, count = thetas[start], min(group, len(thetas) - start)
            fields = [self._field(j, theta) for j in others]
            beyond = [shape[j] - term.shape[j] for j in others]
            sizes = [field.noise_size() + more for field, more in zip(fields, beyond, strict=True)]
            noise: Floats = rng.standard_normal((self._extra[i], *sizes, count))
            for at, (j, field) in enumerate(zip(others, fields, strict=True), 1):
                white = np.moveaxis(noise, at, 0)
                coloured = _coloured(term.factors[j], field, term.maps[j] @ theta, white)
                noise = np.moveaxis(coloured, 0, at)
            if i == term.copies and _conditions(term):
                pulls = [
                    field.solve(np.ones((shape[j], 1)), 1)[:, 0]
                    for j, field in zip(others, fields, strict=True)
                ]
                pull = reduce(np.multiply.outer, pulls)[..., None]
                noise -= (
                    pull / pull.sum() * noise.sum(tuple(range(1, len(shape) - 1)), keepdims=True)
                )
            parts.append(noise)
        return np.concatenate(parts, axis=-1) * np.exp(-thetas[:, 0] / 2)

    def _field(self, j: int, theta: Floats) -> _core.Gaussian:
        factor, own = self._term.factors[j], self._term.maps[j] @ theta
        if len(own):
            return factor.field(own)
        if j not in self._constant:
            self._constant[j] = factor.field(own)
        return self._constant[j]

    def _released(
        self, grid: Floats, thetas: Floats, rng: np.random.Generator
    ) -> tuple[Floats, list[tuple[int, Floats]]]:
        """The process before it was centred, and what that took off: for each degree, an amount
        (copies, draws).

        The conditions gave the level of x, or its slope, to other parts of the model. The process
        itself is a = x + Nc, where N holds those directions, and c given x is normal with the
        precision N'QN and the mean −(N'QN)⁻¹N'Qx. It is a that goes on, and Nc is then taken off
        again. Without c, forecasts would take the mean of a few levels for that of the process.
        """
        term, absorbed = self._term, list[tuple[int, Floats]]()
        # The level is even and the slope odd, so N'QN is diagonal.
        for degree in _conditions(term):
            pulled, stiffness = grid, np.ones(len(thetas))
            for j in reversed([j for j in range(len(term.axes)) if j != term.copies]):
                factor, row = term.factors[j], polynomials(term.shape[j], degree + 1)[degree]
                coefficients = _coefficients(factor, thetas @ term.maps[j].T)
                pull = (coefficients @ np.array([R @ row for R in factor.penalties])).T
                pulled = np.einsum("...ld,ld->...d", np.moveaxis(pulled, j, -2), pull)
                stiffness *= row @ pull
            mean = -pulled.reshape(-1, len(thetas)) / stiffness
            noise = rng.standard_normal(mean.shape) / np.sqrt(np.exp(thetas[:, 0]) * stiffness)
            absorbed.append((degree, mean + noise))
        for degree, amount in absorbed:
            grid = grid + self._along(degree, amount, np.indices(grid.shape[:-1], sparse=True))
        return grid, absorbed

    def _along(self, degree: int, amount: Floats, levels: Sequence[Integers]) -> Floats:
        """Nc at some levels, where the unit polynomials of N go on past the fitted ones."""
        term = self._term
        values = amount[0] if term.copies is None else amount[levels[term.copies]]
        for j, size in enumerate(term.shape):
            if j != term.copies:
                middle = (size - 1) / 2
                length = np.linalg.norm((np.arange(size) - middle) ** degree)
                values = values * ((levels[j] - middle) ** degree / length)[..., None]
        return values


@dataclass(frozen=True)
class _Steps:
    """x_t = Σ_k lags_k · x_{t−k} + sd · noise, with an entry for each draw."""

    lags: Floats  # (order, draws), from the farthest to the nearest
    sd: Floats

    @classmethod
    def of(cls, factor: Factor, thetas: Floats) -> "_Steps":
        rows = np.vstack([R[[factor.size - 1]].toarray() for R in factor.penalties])
        last = (_coefficients(factor, thetas) @ rows[:, np.argmax(rows.any(axis=0)) :]).T
        return cls(-last[:-1] / last[-1], last[-1] ** -0.5)

    def follow(self, known: Floats, noise: Floats) -> Floats:
        """`known` and then a level for each of `noise`, along their first axis."""
        values, order = np.concatenate([known, noise * self.sd]), len(self.lags)
        for t in range(len(known), len(values)) if order else ():
            for lag, past in zip(self.lags, values[t - order : t], strict=True):
                values[t] += lag * past
        return values


def _coefficients(factor: Factor, thetas: Floats) -> Floats:
    return np.array([factor.coefficients(theta)[0] for theta in thetas])


def _coloured(factor: Factor, field: _core.Gaussian, theta: Floats, white: Floats) -> Floats:
    """The factor's prior along the first axis. Noise that `field` leaves makes new levels."""
    flat, needed = white.reshape(len(white), -1), field.noise_size()
    values = field.sample(np.ascontiguousarray(flat[:needed]), 1)[: factor.size]
    if len(flat) > needed:
        values = _Steps.of(factor, theta[None]).follow(values, flat[needed:])
    return values.reshape(-1, *white.shape[1:])


def _conditions(term: Term) -> list[int]:
    """The degrees of the polynomials that the effects themselves are conditioned on."""
    return term.conditions if term.variables == term.effects else []


def _check(term: Term, i: int) -> None:
    column, factor = term.axes[i].reading.column, term.factors[i]
    unordered = term.axes[i].reading.rule == "labels" and 1 in term.conditions
    if factor.levels not in ("steps", "labels") or unordered:
        raise InputError(
            f"it does not say what new levels of {column!r} are like. To estimate them, {_BLANK}."
        )
    for j, other in enumerate(term.factors):
        if j != i and len(other.free):
            remedy = "constraints='sc' or " * (len(term.written.calls) > 1)
            raise InputError(
                f"at each level of {column!r} its trend over {term.axes[j].reading.column!r} has "
                f"a flat prior, so a new level could be anything. Use {remedy}a structure with no "
                "free trend, such as rw1()."
            )
