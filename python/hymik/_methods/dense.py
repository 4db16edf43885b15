"""What the two dense methods share: each term's variables are a dense matrix times new ones."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.memory import require_memory
from hymik._base.sparse import embedded, stacked
from hymik._base.typing import Floats
from hymik._methods.field import plain_field
from hymik._methods.latent import Latent
from hymik._model.problem import Problem


def assemble_dense(
    problem: Problem, method: str, transform: Callable[[Floats], tuple[Floats, Floats]]
) -> Latent:
    """`transform` takes a term's constraints, and gives the matrix and a constant precision."""
    for term in problem.terms:
        if term.shared is not None:
            raise InputError(
                f"method={method!r} cannot take the term {term.written}, which has loadings. Use "
                "method='hymik', which gives the same posterior."
            )
    predictors, fixed = problem.predictors, problem.fixed
    fields = [plain_field(term) for term in problem.terms]
    most = sum(field.size for field in fields) + fixed.size
    require_memory(
        8.0 * most * (3 * (len(predictors) + most) + 10 * most),
        f"With {most:,} latent variables, the dense method '{method}'",
        "Use method='hymik', which gives the same posterior.",
    )
    parts = [transform(field.constraints.toarray()) for field in fields]
    bases, constants = [basis for basis, _ in parts], [constant for _, constant in parts]
    starts = np.cumsum([0, *(basis.shape[1] for basis in bases)]).tolist()
    size = starts[-1] + fixed.size

    # All outputs are rows of one dense design: the predictors, the fixed effects, the effects.
    covariates, offsets = fixed.design(predictors.covariates, predictors.offsets)
    rows = len(offsets)
    matrix = np.zeros((rows + sum(term.effects for term in problem.terms), size))
    matrix[:rows, starts[-1] :] = covariates
    penalties = []
    for field, basis, start in zip(fields, bases, starts, strict=False):
        columns, effects = slice(start, start + basis.shape[1]), basis[field.variable_of]
        matrix[rows : (rows := rows + len(effects)), columns] = effects
        for penalty in field.penalties:
            product = basis.T @ (penalty @ basis)
            penalties.append(embedded(sparse.csr_array((product + product.T) / 2), start, size))
    matrix[: len(predictors)] += problem.incidence.matrix @ matrix[len(offsets) :]
    penalties.append(sparse.csr_array(linalg.block_diag(*constants, fixed.precision)))

    none = np.zeros(0, dtype=np.int32)
    no_effects = sparse.csr_array((rows, 0))
    design = _core.Design(size, no_effects, none, [], matrix, predictors.observed)
    one_node = np.zeros(size, dtype=np.int32)
    plan = _core.EnginePlan(design, penalties, stacked([], size), none, one_node, one_node[:1])
    offsets = np.pad(offsets, (0, rows - len(offsets)))
    return Latent(plan, problem.terms, problem.incidence, offsets, size, 0, 0, None)
