"""The model without its border, and with the strands restricted to splines on a few knots.

That is HyMiK's split by site with a thinner basis, so the direct engine factorises it. Its rows are
the cells at a few times, onto which the weights of all others are moved.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from hymik import _core
from hymik._base.sparse import canonical, diagonal, embedded, identity, product, stacked
from hymik._base.typing import Floats, Integers, Sparse
from hymik._matrices.random_walk import polynomials
from hymik._methods.latent import closely_tied
from hymik._methods.multigrid import splines
from hymik._methods.multigrid.layout import Layout, Part, Strand
from hymik._model import constraints

# A term that does not have the sites' levels is one dense node, if it is no larger than this.
_SMALL = 400


class Thinned(NamedTuple):
    """A strand's variables: for each in its plane, a run of weights on orthonormal curves."""

    first: int
    turn: Floats  # (knots, curves) the curves on the B-splines
    values: Floats  # the prior's precision in time along each


def shapes_in_time(layout: Layout, coefficients: Floats) -> list[Floats]:
    """For each strand, the mixture of its penalties in time, up to a factor."""
    tables = [strand.table(coefficients) for strand in layout.strands]
    columns = [table[:, np.argmax(np.abs(table).sum(axis=0))] for table in tables]
    return [column / np.linalg.norm(column) for column in columns]


class Subspace:
    """It serves all coefficients that have these `shapes` in time.

    If the knots do not start at zero, the curves are held at zero before them. The still terms, the
    intercept and the constraints along time are then left out.
    """

    def __init__(
        self, layout: Layout, knots: Integers, shapes: list[Floats], blends: Sparse = None
    ) -> None:
        """`blends` (any, cells) are further sums of cells, at times that are free, to predict."""
        self.layout, self.shapes, self._whole = layout, shapes, bool(knots[0] == 0)
        self.curves = splines.basis(knots, layout.times, layout.degree)
        self.nodes, self.moves = splines.quadrature(knots, layout.times, layout.degree)
        self.stills = layout.stills * self._whole
        self.thinned: list[Thinned] = []
        size = 0
        for strand, shape in zip(layout.strands, shapes, strict=True):
            self.thinned.append(Thinned(size, *self._turn(strand, shape)))
            size += strand.size * len(self.thinned[-1].values)
        self.in_strands = size
        self.size = size + sum(part.size for part in self.stills) + 1
        plan = self._plan(self._design(blends))
        self.engine, self.entries = _core.Engine(plan), plan.describe()["storage"]

    def factorise(self, coefficients: Floats, moved_weights: Floats, threads: int) -> None:
        """`moved_weights` are `moves` times the cells' weights (times, sites)."""
        pairs = zip(self.layout.strands, self.shapes, strict=True)
        own: list[Floats] = [shape @ strand.table(coefficients) for strand, shape in pairs]
        own += [coefficients[part.coefficients] for part in self.stills]
        intercept = self.layout.fixed[0, :1] if self._whole else np.ones(1)
        self.engine.refactor(np.concatenate([*own, intercept]), moved_weights.ravel(), threads)

    @property
    def outside(self) -> Integers:
        """Where its last variables are among the layout's that are in no plane."""
        return np.append(np.arange(self.size - self.in_strands - 1), self.layout.intercept)

    def mixing(self) -> Sparse:
        """Takes a right-hand side on (knots × plane, then the others) to its variables."""
        layout, knots, blocks = self.layout, self.curves.shape[1], []
        columns = knots * layout.plane + layout.others
        for strand, (_, turn, values) in zip(layout.strands, self.thinned, strict=True):
            where = strand.start + np.arange(strand.size)[:, None] + layout.plane * np.arange(knots)
            rows = strand.size * len(values)
            parts = (
                np.tile(turn.T.ravel(), strand.size),
                np.repeat(where, len(values), axis=0).ravel(),
            )
            blocks.append(sparse.csr_array((*parts, knots * np.arange(rows + 1)), (rows, columns)))
        blocks.append(identity(columns)[knots * layout.plane + self.outside])
        return stacked(blocks, columns)

    def gathered(self, on_knots: Floats, others: Floats) -> Floats:
        """The same for the arrays (knots, plane, columns) and (others, columns)."""
        pairs = zip(self.layout.strands, self.thinned, strict=True)
        runs = [turn.T @ on_knots[:, strand.span].swapaxes(0, 1) for strand, (_, turn, _) in pairs]
        return np.vstack(
            [*(run.reshape(-1, others.shape[1]) for run in runs), others[self.outside]]
        )

    def spread(self, x: Floats, times: slice) -> tuple[Floats, Floats]:
        """Its variables (any, columns) as the layout's: some planes, and the others."""
        planes = []
        for strand, (first, turn, values) in zip(self.layout.strands, self.thinned, strict=True):
            runs = x[first : first + strand.size * len(values)].reshape(
                strand.size, len(values), -1
            )
            planes.append((self.curves[times] @ turn @ runs).swapaxes(0, 1))
        others = np.zeros((self.layout.others, x.shape[1]))
        others[self.outside] = x[self.in_strands :]
        return np.concatenate(planes, axis=1), others

    def _turn(self, strand: Strand, shape: Floats) -> tuple[Floats, Floats]:
        """Curves that meet the constraints and make the prior diagonal. The free ones come last."""
        unit, triangle = np.linalg.qr(self.curves)
        inside, free = np.eye(len(triangle)), np.zeros((len(triangle), 0))
        if self._whole and len(held := np.vstack([strand.rows, strand.free])):
            inside, free = linalg.null_space(held @ unit), unit.T @ strand.free.T
        curves = unit @ inside
        values, vectors = np.linalg.eigh(curves.T @ (strand.in_time_at(shape) @ curves))
        turn = linalg.solve_triangular(triangle, np.hstack([inside @ vectors, free]))
        return turn, np.pad(values, (0, free.shape[1]))

    def _design(self, blends: Sparse) -> _core.Design:
        """A strand's effects run over the nodes fastest."""
        layout, nodes = self.layout, len(self.nodes)
        projections: list[tuple[Floats, Integers, Integers]] = []
        columns, variable_of, effects = [], [], 0
        for strand, (first, turn, values) in zip(layout.strands, self.thinned, strict=True):
            own = effects + np.arange(len(strand.shown) * nodes).reshape(-1, nodes)
            projections.append(
                (self.curves[self.nodes] @ turn, first + len(values) * strand.shown, own)
            )
            columns.append(own[strand.of_site].T.ravel())
            variable_of.append(np.full(own.size, -1))
            effects += own.size
        for part in self.stills:
            columns.append(np.tile(effects + part.of_site, nodes))
            variable_of.append(self.in_strands + part.start + part.shown)
            effects += len(part.shown)
        cells = nodes * layout.sites
        entries = np.column_stack(columns).ravel()
        starts = len(columns) * np.arange(cells + 1)
        rows = sparse.csr_array((np.ones(len(entries)), entries, starts), (cells, effects))
        if blends is not None and blends.shape[0]:
            at_nodes = (self.nodes[:, None] * layout.sites + np.arange(layout.sites)).ravel()
            rows = stacked([rows, canonical(blends[:, at_nodes] @ rows)], effects)
        ones = np.full((rows.shape[0], 1), float(self._whole))
        return _core.Design(self.size, rows, np.concatenate(variable_of), projections, ones, cells)

    def _plan(self, design: _core.Design) -> _core.EnginePlan:
        penalties, rows, starts, pins = [], [], [], [np.array([self.size - 1])]
        for strand, (first, turn, values) in zip(self.layout.strands, self.thinned, strict=True):
            width = len(values)
            blocks = [product([S, diagonal(values)]) for S in strand.penalties]
            penalties += [embedded(block, first, self.size) for block in blocks]
            own, pinned = (
                [product([strand.constraints, identity(width)])],
                np.zeros((strand.size, width), bool),
            )
            pinned[strand.pins] = True
            if self._whole:
                pinned[~strand.firm, width - len(strand.free) :] = True
                own.append(further := self._turned(strand, turn))
                pinned.ravel()[
                    constraints.pins_for(further[further.shape[0] - strand.removed :])
                ] = True
            rows.append(stacked(own, strand.size * width))
            starts.append(first)
            pins.append(first + np.flatnonzero(pinned))
        for part in self.stills:
            starts.append(self.in_strands + part.start)
            penalties += [embedded(R, starts[-1], self.size) for R in part.penalties]
            rows.append(part.constraints)
            pins.append(starts[-1] + part.pins)
        penalties.append(embedded(identity(1), self.size - 1, self.size))
        kriged = stacked(rows, self.size, starts)
        pins += [closely_tied(kriged)] * (not self.layout.concave)
        return _core.EnginePlan(
            design, penalties, kriged, np.unique(np.concatenate(pins)), *self._nodes()
        )

    def _turned(self, strand: Strand, turn: Floats) -> Sparse:
        moments = polynomials(self.layout.times, 2) @ self.curves @ turn
        moments[np.abs(moments) < 1e-13] = 0
        halves = (
            canonical(strand.further[:, : strand.size]),
            canonical(strand.further[:, strand.size :]),
        )
        pairs = zip(halves, moments, strict=True)
        return canonical(sum(product([half, canonical(row[None])]) for half, row in pairs))

    def _nodes(self) -> tuple[Integers, Integers]:
        """A site is one node, which a main effect joins unless it alone would link the sites."""
        lead, sites = self.layout.strands[0], self.layout.sites
        linked = any(S.nnz > lead.size for S in lead.penalties)
        widths = [len(each.values) for each in self.thinned] + [1] * len(self.stills)
        parts: list[Part] = [*self.layout.strands, *self.stills]
        found, last, unused = [], [], sites
        for part, width in zip(parts, widths, strict=True):
            if part.site_of is not None and (linked or part is lead):
                found.append(np.repeat(part.site_of, width))
                continue
            small = part.size * width <= _SMALL and part.site_of is None
            last += [unused] * small
            found.append(unused + np.repeat(np.arange(part.size) * (not small), width))
            unused += 1 if small else part.size
        return np.concatenate([*found, [unused]]), np.array([*last, unused])
