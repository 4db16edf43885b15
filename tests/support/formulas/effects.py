"""A term's effects, as Lz + Fw with z standard normal and w flat."""

from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
from scipy import linalg

from support.formulas.factors import complement, factors_of, line
from support.formulas.levels import axis_of


def null_directions(matrix):
    """An orthonormal basis of what a small matrix with entries of order one sends to zero."""
    _, singular, vectors = np.linalg.svd(matrix)
    return vectors[np.count_nonzero(singular > 1e-8) :].T


class Effects:
    """`root` is L. `flat` is F, orthonormal, and `flat_precision` is what jitter gives to w."""

    def __init__(self, term, problem):
        self.term, self.problem, self.values = term, problem, problem.values
        self.axes = [axis_of(call, problem) for call in term.factors]
        self.index = pd.MultiIndex.from_product([axis.labels for axis in self.axes])
        tau = self.values[f"tau_{term.name}"]

        self.fields = self._fields(tau)
        intrinsic = any(factor.intrinsic for factor in self.fields[0])
        type_i = len(term.calls) > 1 and all(call.kind == "iid" for call in term.calls)
        takes_jitter = (intrinsic or type_i) and not term.shape_hyperparameters
        jitter = problem.jitter if takes_jitter else 0.0
        spectra = [zip(*(f.spectrum() for f in field), strict=True) for field in self.fields]
        pairs = [[reduce(np.kron, each) for each in spectrum] for spectrum in spectra]
        directions, precisions = (np.hstack(each) for each in zip(*pairs, strict=True))
        is_flat = precisions == 0
        self.root = directions[:, ~is_flat] / np.sqrt(tau * (precisions[~is_flat] + jitter))
        self.flat, self.flat_precision = directions[:, is_flat], tau * jitter

        if term.option("centre") and not intrinsic:
            copies = len(self.axes[-1].labels) if term.option("by") else 1
            self._condition(np.tile(np.eye(copies), len(self.root) // copies))
        if term.option("trend") is False and self.flat.size:
            self.flat = self.flat[:, :0]
        elif term.option("trend") is False:
            self._condition(line(len(self.root)).T)

    def _fields(self, tau):
        """The factors of each of the one or two independent fields whose sum is the term."""
        term, choices = self.term, []
        for call, axis in zip(term.factors, self.axes, strict=True):
            values = [self.values[name] for name in term.hyperparameters_of(call)]
            values = [values[0] / tau] if call.kind == "bym" else values
            choices.append(factors_of(call, axis.labels, self.problem, values))
        fields = list(product(*choices))
        all_removed = self.problem.constraints == "sc" and len(term.calls) > 1
        for i in range(len(fields) if all_removed else len(fields) - 1):
            fields[i] = [factor.without_flat() for factor in fields[i]]
        return fields

    def _condition(self, sums):
        """Given CLz = 0, z is standard normal on the null space of CL."""
        self.root = self.root @ complement((sums @ self.root).T)

    def design(self, rows, exact_slopes=False):
        """The matrix that takes the effects to the predictors of some rows."""
        design = rows[list(self.term.weights)].to_numpy(float).prod(axis=1, keepdims=True)
        for level, name in self.problem.loadings(self.term).items():
            scaled = (rows[self.term.option("shared")] == level).to_numpy()
            design = design * np.where(scaled, self.values[name], 1.0)[:, None]
        for axis in self.axes:
            read = axis.indicators_with_exact_slope if exact_slopes else axis.indicators
            design = (design[:, :, None] * read(rows)[:, None, :]).reshape(len(rows), -1)
        return design

    def has_slope_without_data(self, rows):
        """Whether some factor's flat direction, at one level of the others, reaches no row."""
        design, field = self.design(rows), self.fields[-1]
        for i, factor in enumerate(field):
            blocks = [np.eye(len(other.flat)) for other in field]
            blocks[i] = factor.flat
            if (np.abs(design @ reduce(np.kron, blocks)).max(axis=0) < 1e-8).any():
                return True
        return False


def remove_shared_directions(all_effects, fixed_design, rows):
    """Leave each flat direction to the fixed effects, or else to the smallest flat space."""
    lengths = np.linalg.norm(fixed_design, axis=0)
    taken = fixed_design[:, lengths > 0] / lengths[lengths > 0]
    for effects in sorted(all_effects, key=lambda effects: effects.flat.shape[1]):
        if effects.flat.size:
            span = linalg.orth(taken, 1e-10)
            on_rows = effects.design(rows, exact_slopes=True) @ effects.flat
            own = complement(null_directions(on_rows - span @ (span.T @ on_rows)))
            effects.flat, taken = effects.flat @ own, np.hstack([span, on_rows @ own])
