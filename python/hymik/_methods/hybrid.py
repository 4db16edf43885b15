"""`method="hymik"`: one family of constraints is built in, and the other is left to kriging.

The interaction is δ = (U ⊗ I)z or (I ⊗ U)z, where U holds the eigenvectors of R_T or R_S that meet
the first family. That factor of the prior becomes diagonal.
"""

import numpy as np
from scipy import sparse

from hymik import _core
from hymik._base.sparse import diagonal, identity, shifted, stacked
from hymik._base.typing import Floats
from hymik._matrices.random_walk import polynomials
from hymik._methods.latent import Latent, Request, assemble
from hymik._methods.split import built_in, choose_split
from hymik._model.problem import Problem
from hymik._model.terms import Field, Interaction, Projection


def build(problem: Problem, request: Request) -> Latent:
    term, firm = problem.interaction, problem.firm
    fields = [other.field(firm) for other in problem.terms if other is not term]
    if term is None:
        return assemble(problem, fields, None, None)
    split = choose_split(term, request.split)
    spine = built_in(term).get(split)
    layout = {"area": _per_area, "time": _per_time, None: Interaction.field}[spine]
    return assemble(problem, [*fields, layout(term, firm)], spine, split)


def _per_area(term: Interaction, firm: Floats) -> Field:
    """z runs over the eigenvectors in time fastest, so that each area is one block."""
    times, areas = term.time.size, term.space.size
    ((_, values, basis),) = term.time.eigenblocks()
    if term.free_trends:
        values, basis = np.append(values, 0), np.column_stack([basis, polynomials(times, 2)[1]])
    width = len(values)
    first = np.arange(areas) * width
    cells = np.arange(times * areas).reshape(times, areas)

    rows = [_core.kronecker(term.space.null, identity(width))]
    if len(term.overall):
        trend = identity(width)[-1:]
        rows.append(_core.kronecker(sparse.csr_array(polynomials(areas, 1)), trend))
    return Field(
        term,
        penalties=[shifted(_core.kronecker(term.space.matrix, diagonal(values)), term.jitter)],
        constraints=stacked(rows, areas * width),
        pins=np.add.outer(first[term.anchors(firm)], np.arange(width)).ravel(),
        variable_of=np.full(cells.size, -1),
        projections=[Projection(basis, first, cells.T)],
        sites={"area": np.repeat(np.arange(areas), width)},
    )


def _per_time(term: Interaction, firm: Floats) -> Field:
    """z runs over the eigenvectors in space fastest, with a block for each time and component."""
    times, areas, width = term.time.size, term.space.size, term.space.rank
    cells = np.arange(times * areas).reshape(times, areas)
    variables = np.arange(times * width).reshape(times, width)
    blocks, held = term.space.eigenblocks(), term.pinned_times(firm)
    projections, pinned, start = [], np.zeros((times, width), dtype=bool), 0
    for members, values, basis in blocks:
        projections.append(Projection(basis, variables[:, start], cells[:, members]))
        pinned[:, start : start + len(values)] = held[:, members].any(axis=1, keepdims=True)
        start += len(values)
    spectrum = diagonal(np.concatenate([block.values for block in blocks]))
    return Field(
        term,
        penalties=[shifted(_core.kronecker(term.time.matrix, spectrum), term.jitter)],
        constraints=_core.kronecker(sparse.csr_array(term.over_time), identity(width)),
        pins=np.flatnonzero(pinned),
        variable_of=np.full(cells.size, -1),
        projections=projections,
        sites={"time": np.repeat(np.arange(times), width)},
    )
