"""One term's partially non-centred coordinates, and its share of the log density.

Along a visible direction with the prior precision q(θ) and the data precision d,

    u = h/t + z/√t,    t = q(θ) + d,

which makes z standard normal at every θ if the likelihood is Gaussian and diagonal in the basis.
It is centred where d ≫ q and non-centred where d ≪ q. A hidden direction with the precision c,
tied to its partner by b, is w = −(b/c)u + z/√c, and takes b²/c from its partner's q.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hymik._base.typing import Floats
from hymik._model.terms import Field
from hymik._routes.mcmc.bases import Basis


class Scales(NamedTuple):
    total: Floats  # t
    hidden: Floats  # c
    pull: Floats  # −b/c


class Placed(NamedTuple):
    """A term's variables at one position, with the steps that led to them."""

    x: Floats
    coefficients: Floats
    slopes: Floats
    scales: Scales
    centre: Floats
    z: Floats


class Block:
    def __init__(self, field: Field, basis: Basis, theta: Floats, effects: Floats) -> None:
        """The coordinates are centred on `effects` at `theta`."""
        self.term, self.variable_of, self._basis = field.term, field.variable_of, basis
        self._penalties = sparse.csr_array(sparse.vstack(field.penalties))
        self._visible = len(basis.data)
        self.size = self._visible + len(basis.partner)
        # Rounding can take either precision below zero along a direction that lacks it.
        self._prior, self._data = np.maximum(basis.visible, 0), np.maximum(basis.data, 1e-12)
        total = self._scales(self.term.coefficients(theta)[0]).total
        self._information = total * basis.coordinates(effects)

    def _scales(self, coefficients: Floats) -> Scales:
        basis, total = self._basis, coefficients @ self._prior + self._data
        if self.size == self._visible:
            return Scales(total, total[:0], total[:0])
        hidden, cross = coefficients @ basis.hidden, coefficients @ basis.cross
        pull = -cross / hidden
        return Scales(total + self._to_partners(pull * cross), hidden, pull)

    def _to_partners(self, values: Floats) -> Floats:
        return np.bincount(self._basis.partner, values, self._visible).astype(float, copy=False)

    def place(self, z: Floats, theta: Floats) -> Placed:
        coefficients, slopes = self.term.coefficients(theta)
        scales = self._scales(coefficients)
        centre = self._information / scales.total
        u = centre + z[: self._visible] / np.sqrt(scales.total)
        if self.size > self._visible:
            own = z[self._visible :] / np.sqrt(scales.hidden)
            u = np.concatenate([u, scales.pull * u[self._basis.partner] + own])
        return Placed(self._basis.expand(u), coefficients, slopes, scales, centre, z)

    def density(self, at: Placed, theta: Floats, force: Floats) -> tuple[float, Floats, Floats]:
        """The log prior of z, and the gradients in z and θ of it plus the log likelihood.

        `force` is the likelihood's gradient in the variables.
        """
        basis, (total, hidden, pull) = self._basis, at.scales
        products = (self._penalties @ at.x).reshape(len(at.coefficients), -1)
        forms = products @ at.x
        value, by_theta = self.term.log_normaliser(theta)
        value -= (at.coefficients @ forms + np.log(total).sum()) / 2

        gradient = basis.contract(force - at.coefficients @ products)
        by_u, by_w = gradient[: self._visible], gradient[self._visible :]
        if len(by_w):
            by_u = by_u + self._to_partners(pull * by_w)
        root = np.sqrt(total)
        offset = at.z[: self._visible] / root
        by_total = (by_u * (at.centre + offset / 2) + 0.5) / -total
        by_z, by_coefficients = by_u / root, self._prior @ by_total - forms / 2
        if len(by_w):
            value -= np.log(hidden).sum() / 2
            by_own = by_w / np.sqrt(hidden)
            by_pull = by_w * (at.centre + offset)[basis.partner] / hidden
            passed = by_total[basis.partner] * pull
            by_hidden = (passed - by_pull) * pull - (by_own * at.z[len(by_u) :] + 1) / (2 * hidden)
            by_coefficients += basis.cross @ (2 * passed - by_pull) + basis.hidden @ by_hidden
            by_z = np.concatenate([by_z, by_own])
        return value, by_z, by_theta + by_coefficients @ at.slopes
