"""A problem's latent variables in the multigrid's layout."""

from itertools import product

import numpy as np
from scipy import sparse

from hymik import _core
from hymik._base.sparse import canonical, embedded, stacked
from hymik._base.sparse import product as kronecker
from hymik._base.typing import Floats, Integers, Sparse
from hymik._matrices.random_walk import polynomials
from hymik._methods.latent import Latent
from hymik._methods.multigrid import splines
from hymik._methods.multigrid.design import Design, rows_of
from hymik._methods.multigrid.layout import Layout
from hymik._methods.multigrid.lifts import Lifts
from hymik._model.problem import Problem
from hymik._model.structures.base import NONE


class Planes:
    """Stands where the direct solver has the core's plan."""

    def __init__(self, problem: Problem, layout: Layout, threads: int) -> None:
        self.layout, self.threads = layout, threads
        rows = rows_of(problem, layout)
        self.cell_of = problem.terms[layout.strands[0].term].effect_of(problem.predictors.places)
        self.knots = coarse_knots(layout)
        self._grams: dict[str | int, _core.Gaussian] = {}
        strands, plane = layout.strands, layout.plane
        self.within = stacked([s.constraints for s in strands], plane, [s.start for s in strands])
        self.polynomials, self.restraints = _restraints(layout)
        self.core = _core.Multigrid(
            layout.times,
            layout.band,
            [embedded(S, s.start, plane) for s in strands for S in s.penalties],
            layout.incidence,
            self.within,
            np.concatenate([s.start + s.pins for s in strands]),
            splines.prolongations(layout.times, layout.band, 2 * len(self.knots)),
            canonical(self.polynomials.T),
            self.restraints,
            rows.observed,
        )
        self.design = Design(rows, self.core, threads)
        self.lifts = Lifts(layout, self.core, rows.observed, threads)
        self.penalties = 1 + max(
            p.coefficients.stop for p in (*strands, *layout.stills, *layout.border)
        )

    def latent(self, problem: Problem) -> Latent:
        layout = self.layout
        held = sum(part.constraints.shape[0] for part in (*layout.stills, *layout.border))
        for strand in layout.strands:
            kept = (layout.times - len(strand.rows)) * (strand.size - strand.constraints.shape[0])
            held += layout.times * strand.size - kept + strand.further.shape[0]
        parts = (problem.terms, problem.incidence, self.design.offsets, layout.variables)
        return Latent(self, *parts, constraints=held, pins=0, split=None)

    def in_time(self, coefficients: Floats) -> list[Sparse]:
        """The T_k that go with the planes' penalties."""
        return [s.in_time_at(c) for s in self.layout.strands for c in s.table(coefficients).T]

    def outside(self, coefficients: Floats) -> Sparse:
        """The precision of the variables that are in no plane."""
        blocks = [
            sum(c * R for c, R in zip(coefficients[part.coefficients], part.penalties, strict=True))
            for part in (*self.layout.stills, *self.layout.border)
        ]
        return canonical(sparse.block_diag([*blocks, coefficients[-1] * self.layout.fixed]))

    def prior(self, coefficients: Floats, x: Floats) -> Floats:
        """Qx, for a vector or a batch."""
        matrices, rest = self.in_time(coefficients), slice(self.layout.in_planes, None)
        for matrix in matrices:
            matrix.eliminate_zeros()
        pulls = self.core.penalise(matrices, x.reshape(len(x), -1), self.threads).reshape(x.shape)
        pulls[rest] = self.outside(coefficients) @ x[rest]
        return pulls

    def penalise(self, x: Floats) -> Floats:
        """R x for each penalty."""
        layout, pulls = self.layout, np.zeros((self.penalties, len(x)))
        for strand in layout.strands:
            across = [(S @ layout.planes(x)[:, strand.span].T).T for S in strand.penalties]
            for row, (T, each) in zip(
                pulls[strand.coefficients], product(strand.in_time, across), strict=True
            ):
                layout.planes(row)[:, strand.span] = T @ each
        rest, count = x[layout.in_planes :], len(layout.fixed)
        for part in (*layout.stills, *layout.border):
            for row, R in zip(pulls[part.coefficients], part.penalties, strict=True):
                row[layout.in_planes :][part.span] = R @ rest[part.span]
        pulls[-1, -count:] = layout.fixed @ x[-count:]
        return pulls

    def forms(self, derivatives: Floats, x: Floats) -> Floats:
        """x'Q_j x (θ, columns), for the coefficients' derivatives (penalties, θ)."""
        layout, forms = self.layout, np.zeros((derivatives.shape[1], x.shape[1]))
        lead, rest = layout.strands[0], x[layout.in_planes :]
        for j in np.flatnonzero(derivatives[lead.coefficients].any(axis=0)):
            forms[j] = np.einsum("ij,ij->j", x, self.prior(derivatives[:, j], x))
        for strand in layout.strands[1:]:
            own = layout.planes(x)[:, strand.span].reshape(-1, x.shape[1])
            penalties = [kronecker(pair) for pair in product(strand.in_time, strand.penalties)]
            forms += derivatives[strand.coefficients].T @ _forms(penalties, own)
        for part in (*layout.stills, *layout.border):
            forms += derivatives[part.coefficients].T @ _forms(part.penalties, rest[part.span])
        return forms

    def describe(self) -> dict[str, float]:
        """No factor of the whole is made."""
        return {"nonzeros": 0, "flops": 0.0}

    def project(self, x: Floats) -> Floats:
        """The nearest vector that meets the constraints."""
        layout, x = self.layout, x.copy()
        planes, rest = layout.planes(x), x[layout.in_planes :]
        planes -= self._across(self.within, "planes", planes.T).T
        moments = np.append(self.polynomials @ planes, np.zeros(layout.others))
        excess = (self.restraints.T @ (self.restraints @ moments))[: -layout.others]
        planes -= self.polynomials.T @ excess.reshape(-1, layout.plane)
        for part in (*layout.stills, *layout.border):
            rest[part.span] -= self._across(part.constraints, part.term, rest[part.span, None])[
                :, 0
            ]
        return x

    def _across(self, rows: Sparse, key: str | int, x: Floats) -> Floats:
        if not rows.shape[0]:
            return np.zeros_like(x)
        if key not in self._grams:
            self._grams[key] = _core.Gaussian(
                canonical(rows @ rows.T), stacked([], rows.shape[0]), NONE, 1
            )
        return rows.T @ self._grams[key].solve(rows @ x, 1)

    def cell_weights(self, weights: Floats) -> Floats:
        layout = self.layout
        sums = np.bincount(self.cell_of[: len(weights)], weights, layout.times * layout.sites)
        return np.asarray(sums, dtype=np.float64).reshape(layout.times, layout.sites)


def _forms(penalties: list[Sparse], x: Floats) -> Floats:
    return np.array([np.einsum("ij,ij->j", x, R @ x) for R in penalties])


def coarse_knots(layout: Layout) -> Integers:
    """So many that the coarse factor is about as large as the planes' factors."""
    count = max(layout.degree + 2, round(np.sqrt(layout.times / 4)))
    return splines.even(layout.times, count, layout.degree)


def _restraints(layout: Layout) -> tuple[Floats, Sparse]:
    """As many polynomials as are needed, and the strands' restraints on all planes' moments."""
    blocks = []
    for strand in layout.strands:
        rows = strand.restraints
        degree, variable = np.divmod(rows.indices, strand.size)
        parts = (rows.data, degree * layout.plane + strand.start + variable, rows.indptr)
        blocks.append(sparse.csr_array(parts, (rows.shape[0], 2 * layout.plane)))
    count = 1 + max(int(block.indices.max(initial=0)) for block in blocks) // layout.plane
    return polynomials(layout.times, count), stacked(blocks, count * layout.plane + layout.others)
