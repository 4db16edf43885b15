import math

import numpy as np
from scipy import sparse

from hymik import _core
from hymik._base.sparse import identity, shifted, stacked
from hymik._base.typing import Booleans, Floats, Integers, Sparse
from hymik._matrices import Independent
from hymik._matrices.random_walk import polynomials
from hymik._model.terms.base import Field, ScaledTerm, Setting

# Whether each type is structured over time and over areas.
INTERACTIONS = {"I": (False, False), "II": (True, False), "III": (False, True), "IV": (True, True)}


class Interaction(ScaledTerm):
    """δ: one effect for each cell, areas fastest, with the precision τ R_T ⊗ R_S.

    Its constraints come in two families, and types I and II may have one more:

    - per area: δ is orthogonal over time to the rows of `over_time`;
    - per time: δ is orthogonal over areas to the null space of R_S;
    - overall: Σ_ts f_t δ_ts = 0, for the row f of `overall`.
    """

    def __init__(self, setting: Setting, kind: str, constraints: str) -> None:
        in_time, in_space = INTERACTIONS[kind]
        self.time = setting.walk if in_time else Independent(setting.times)
        self.space = setting.icar if in_space else Independent(setting.areas)
        self.jitter = jitter = setting.jitter
        order, rows = self.time.nullity, polynomials(setting.times, 2)
        self.over_time = rows[: order if constraints == "sc" else min(order, 1)]
        # Each area's linear trend has a flat prior. Unless sums over areas hold their common part,
        # it would sit in both α and δ.
        self.free_trends = order > len(self.over_time)
        common_trend = self.free_trends and self.space.nullity == 0
        self.overall = rows[:1] if kind == "I" else rows[1:] if common_trend else rows[:0]

        rank = self.time.rank * self.space.rank
        logdet = self.space.rank * self.time.logdet + self.time.rank * self.space.logdet
        if jitter:
            flat = self.free_trends * (self.space.rank - common_trend)
            rank += flat
            logdet = self.space.shifted_logdet(self.time.eigenvalues(), jitter)
            logdet += flat * math.log(jitter)
        if kind == "I":
            rank, logdet = rank - 1, logdet - math.log1p(jitter)
        penalty = shifted(_core.kronecker(self.time.matrix, self.space.matrix), jitter)
        super().__init__("interaction", penalty, rank, logdet)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return time * self.space.size + area

    def field(self, firm: Floats) -> Field:
        times, areas = self.time.size, self.space.size
        # The per-area family implies as many per-time sums as it has rows.
        needed = identity(times)[min(len(self.over_time), 1) : times - (len(self.over_time) > 1)]
        rows = [self.per_area(), _core.kronecker(needed, self.space.null), self.overall_rows()]

        # The prior is flat along a polynomial in time for each area, and a series for each
        # component. One area, held at every time, stops the series.
        pinned = self.pinned_times(firm)
        pinned[:, self.anchors(firm)] = True
        cells = np.arange(self.effects)
        sites = {"time": cells // areas, "area": cells % areas}
        constraints = stacked(rows, self.effects)
        return Field(self, [self.penalty], constraints, np.flatnonzero(pinned), cells, sites=sites)

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        # Along an eigenvector of R_T with the eigenvalue λ, δ is a map with the precision τλR_S.
        blocks = self.time.eigenblocks()
        maps = self.space.draw(np.concatenate([b.values for b in blocks]), self.jitter, rng)
        delta, start = np.empty((self.time.size, self.space.size)), 0
        for members, values, vectors in blocks:
            delta[members] = vectors @ maps[start : start + len(values)]
            start += len(values)
        # Where this constraint binds, the prior is isotropic, so conditioning is projection.
        delta -= (self.overall.T @ (self.overall @ delta.mean(axis=1)))[:, None]
        return delta.ravel() * math.exp(-theta[0] / 2)

    def per_area(self) -> Sparse:
        return _core.kronecker(sparse.csr_array(self.over_time), identity(self.space.size))

    def per_time(self) -> Sparse:
        return _core.kronecker(identity(self.time.size), self.space.null)

    def overall_rows(self) -> Sparse:
        return sparse.csr_array(np.kron(self.overall, polynomials(self.space.size, 1)))

    def anchors(self, firm: Floats) -> Integers:
        """In each component of two or more areas, the area with firm data at the most times."""
        seen, null = np.count_nonzero(firm, axis=0), self.space.null
        components = np.split(null.indices, null.indptr[1:])[:-1]
        return np.array([areas[np.argmax(seen[areas])] for areas in components], dtype=np.int64)

    def pinned_times(self, firm: Floats) -> Booleans:
        """(times, areas): where to pin each area's polynomial in time.

        Its level is always pinned. Data would make it definite too, but γ can mimic it, and the
        variances would lose the square of that direction's conditioning. Its slope needs a pin
        only where the data are too thin to hold it. The last time is the cheapest, near the root.
        """
        pinned = np.zeros(firm.shape, dtype=bool)
        pinned[-1] = self.time.nullity > 0
        pinned[0] = (self.time.nullity > 1) & ~firm[: (len(firm) + 1) // 2].any(axis=0)
        return pinned
