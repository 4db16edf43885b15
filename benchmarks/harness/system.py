"""The linear system H = Q + A'WA of a model, and the time of each thing that is done to it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.harness.timing import repeated, timed
from hymik import Model, _core
from hymik._base.machine import serial_blas
from hymik._base.sparse import canonical, stacked
from hymik._base.typing import Floats, Sparse
from hymik._methods import METHODS, Latent, Request
from hymik._methods.field import Field
from hymik._methods.latent import assemble
from hymik._methods.split import Size, predicted_splits
from hymik._model.problem import Problem
from hymik._routes.laplace.prior import Priors
from hymik._routes.laplace.start import starting_point


class Stages(NamedTuple):
    """Seconds. The factorisation and the selected inverse include the border, if there is one."""

    assembly: float
    factorisation: float
    selected_inverse: float
    reading: float  # of the outputs' variances and the traces from the selected inverse


@dataclass(frozen=True)
class System:
    """H where a fit starts."""

    problem: Problem
    latent: Latent
    coefficients: Floats
    weights: Floats

    @classmethod
    def of(cls, model: Model, method: str = "hymik", split: str = "auto") -> "System":
        problem = model._study.problem
        with serial_blas():
            latent = METHODS[method](problem, Request(split))
            guess, eta = starting_point(problem)
            priors = Priors(problem, latent)
            prior = priors.at(guess[priors.free])
        weights = problem.likelihood.derivatives(eta, prior.family)[1]
        return cls(problem, prior.latent, prior.coefficients, weights)

    def without_border(self) -> "System":
        """The same H with the fields' constraints and pins removed. It needs jitter."""
        fields = [
            replace(field, constraints=stacked([], field.size), pins=field.pins[:0])
            for field in self.latent.fields
        ]
        latent = assemble(self.problem, fields, self.latent.spine, self.latent.split)
        return replace(self, latent=latent)

    def with_dense_constraints(self) -> "System":
        """The same system with the zeros of the interaction's constraints stored.

        The factorisation then forms all of L⁻¹C' and its Gram matrix, as textbook kriging does.
        """
        *others, interaction = self.latent.fields
        values = interaction.constraints.toarray()
        full = sparse.csr_array(np.ones(values.shape))
        full.data = values.ravel()
        fields = [*others, replace(interaction, constraints=full)]
        latent = assemble(self.problem, fields, self.latent.spine, self.latent.split)
        return replace(self, latent=latent)

    def stages(self, threads: int, budget: float) -> Stages:
        """The medians of at least three runs."""
        engine = _core.Engine(self.latent.plan)

        def once() -> Stages:
            values = (self.coefficients, self.weights, threads)
            assembly, _ = timed(lambda: engine.assemble(*values))
            refactor, _ = timed(lambda: engine.refactor(*values))
            moments, _ = timed(lambda: engine.moments(threads))
            reading, _ = timed(lambda: engine.moments(threads))  # the inverse is kept
            return Stages(assembly, refactor - assembly, moments - reading, reading)

        with serial_blas():
            # The first run also pays for the memory's pages; the median leaves it out.
            return Stages(*np.median(repeated(once, budget, least=3), axis=0).tolist())

    def exported(self) -> Sparse:
        """The lower triangle of H~, which is H with each pinned variable's diagonal doubled."""
        fields, fixed = self.latent.fields, self.problem.fixed
        predictors, seen = self.problem.predictors, slice(len(self.weights))
        effects = sparse.block_diag([_effects(field) for field in fields], format="csr")
        covariates = fixed.design(predictors.covariates, predictors.offsets)[0][seen]
        blocks = [self.problem.incidence.matrix[seen] @ effects, sparse.csr_array(covariates)]
        design = sparse.hstack(blocks, format="csr")
        scales = iter(self.coefficients)
        priors = [sum(next(scales) * R for R in field.penalties) for field in fields]
        prior = sparse.block_diag([*priors, sparse.csr_array(fixed.precision)], format="csr")
        matrix = prior + design.T.tocsr() @ (sparse.diags_array(self.weights) @ design)

        x = np.random.default_rng(0).standard_normal(self.latent.variables)
        expected = self.latent.plan.apply(self.coefficients, self.weights, x)
        if np.linalg.norm(matrix @ x - expected) > 1e-10 * np.linalg.norm(expected):
            raise RuntimeError("the exported matrix is not the one that the engine factorises")

        pinned = [np.isin(np.arange(field.size), field.pins) for field in fields]
        pins = matrix.diagonal() * np.concatenate([*pinned, np.ones(fixed.size)])
        return canonical(sparse.tril(matrix + sparse.diags_array(pins)))


def predicted_sizes(model: Model) -> dict[str, Size]:
    """Of the factorisation, for each split of a Knorr-Held model's interaction."""
    splits = predicted_splits(model._study.labels.terms["interaction"])
    return {split.name: split.size for split in splits}


def _effects(field: Field) -> Sparse:
    """The matrix (effects, variables) that takes a field's variables to its effects."""
    own = np.flatnonzero(field.variable_of >= 0)
    parts = [(np.ones(len(own)), own, field.variable_of[own])]
    for basis, first, effects in field.projections:
        variables = first[:, None, None] + np.arange(basis.shape[1])
        values, rows, columns = np.broadcast_arrays(basis, effects[:, :, None], variables)
        parts.append((values.ravel(), rows.ravel(), columns.ravel()))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), (len(field.variable_of), field.size))
