"""The Laplace approximation for any formula, in coordinates that are independent a priori.

The latent vector holds the fixed effects, and then each term's z and w. It has no constraints,
and every reported quantity is an affine function of it.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg

from support.dense import LOG_2PI, Laplace
from support.formulas.effects import Effects, null_directions, remove_shared_directions
from support.formulas.families import Likelihood
from support.formulas.fixed import fixed_design
from support.formulas.levels import axis_of
from support.formulas.terms import Call, Offset, Term, Trend
from support.next_terms import NextTerms, Outputs, columns_of, same
from support.priors import Normal

MAY_HAVE_TWO_MODES = (
    "zero_inflated_poisson",
    "zero_inflated_negative_binomial",
    "hurdle_negative_binomial",
    "beta_binomial",
)


class DenseFormula:
    """`maps[name] @ x + shifts[name]` is a quantity, and `indexes[name]` labels its rows.

    The quantities are "fixed", "predictor", "cell_predictor" and the terms, by name.
    """

    def __init__(self, problem, factored=True):
        self._factored = factored
        self.problem, data = problem, problem.data
        base = problem.exposure or problem.trials
        self.base = data[base].to_numpy(float) if base else np.ones(len(data))
        fixed = fixed_design(problem, data)
        complete = fixed.notna().all(axis=1).to_numpy()
        self.observed = complete & data["cases"].notna().to_numpy() & (self.base > 0)

        self.effects = {term.name: Effects(term, problem) for term in problem.terms}
        remove_shared_directions(self.effects.values(), fixed[complete].to_numpy(), data[complete])
        bases = {"fixed": np.eye(fixed.shape[1])}
        if "intercept" not in problem.normals:  # the first variable is the average predictor
            centre = np.average(fixed[self.observed], 0, self.base[self.observed])
            bases["fixed"][0, 1:] = -centre[1:]
        bases |= {name: np.hstack([e.root, e.flat]) for name, e in self.effects.items()}
        ends = np.cumsum([len(basis) for basis in bases.values()])
        blocks = np.split(linalg.block_diag(*bases.values()), ends[:-1])
        self.maps = dict(zip(bases, blocks, strict=True))
        self.indexes = {name: effects.index for name, effects in self.effects.items()}
        self.indexes |= {"fixed": fixed.columns, "predictor": data.index}

        offsets = [data.eval(part.expression) for part in problem.parts if isinstance(part, Offset)]
        self.shifts = {"predictor": np.sum([np.zeros(len(data)), *offsets], axis=0)}
        self.maps["predictor"] = self._predictor(data)
        self._columns = columns_of({name: len(self.maps[name]) for name in self.effects})
        self._takes = {"predictor": self._weights(data)}
        self._own = {"predictor": self._sharing(fixed)}
        self._add_cells()

        normals = [problem.normals.get(name, Normal()) for name in fixed]
        precisions = [[normal.precision for normal in normals]]
        for e in self.effects.values():
            precisions += [np.ones(e.root.shape[1]), np.full(e.flat.shape[1], e.flat_precision)]
        self.precision = np.concatenate(precisions)
        self.prior_mean = np.zeros(len(self.precision))
        self.prior_mean[: len(normals)] = [normal.mean for normal in normals]

    def _predictor(self, rows):
        random = sum(e.design(rows) @ self.maps[name] for name, e in self.effects.items())
        return fixed_design(self.problem, rows).to_numpy() @ self.maps["fixed"] + random

    def _weights(self, rows):
        return np.hstack(
            [np.zeros((len(rows), 0)), *(e.design(rows) for e in self.effects.values())]
        )

    def _sharing(self, fixed):
        """Whether each row has the predictor of each row with data."""
        problem = self.problem
        used = {problem.area, problem.time}.union(*(_columns_in(term) for term in problem.terms))
        codes = [pd.factorize(problem.data[column])[0] for column in used - {None}]
        keys = np.column_stack([fixed, self.shifts["predictor"], *codes])
        return same(keys, keys[self.observed])

    def _add_cells(self):
        problem, data = self.problem, self.problem.data
        rows, shift = self.maps["predictor"], self.shifts["predictor"]
        columns = [column for column in (problem.area, problem.time) if column]
        if not columns:
            for quantities in (self.maps, self.shifts, self.indexes, self._takes, self._own):
                quantities["cell_predictor"] = quantities["predictor"]
            return

        levels = [axis_of(Call("iid", column, {}), problem).labels for column in columns]
        index = pd.MultiIndex.from_product(levels)
        cell_of_row = index.get_indexer(pd.MultiIndex.from_frame(data[columns]))
        inside = cell_of_row == np.arange(len(index))[:, None]
        weights = np.where((inside @ self.base > 0)[:, None], inside * self.base, inside)
        empty = ~inside.any(axis=1)
        weights[~empty] /= weights[~empty].sum(axis=1, keepdims=True)
        cells = weights @ np.nan_to_num(rows)
        cells[empty | (inside @ np.isnan(rows).any(axis=1))] = np.nan
        takes, own = weights @ np.nan_to_num(self._takes["predictor"]), self._own["predictor"]
        self._takes["cell_predictor"] = takes
        complete = inside & ~np.isnan(rows).any(axis=1)
        self._own["cell_predictor"] = (complete @ own) & ~(complete @ ~own)
        if all(_depends_only_on(part, columns) for part in problem.parts):
            takes[empty] = self._weights(index.to_frame(index=False))[empty]
            cells[empty] = self._predictor(index.to_frame(index=False))[empty]
        self.maps["cell_predictor"], self.shifts["cell_predictor"] = cells, weights @ shift
        self.indexes["cell_predictor"] = index

    def likelihood(self, rows):
        problem, data = self.problem, self.problem.data[rows]
        variance = data[problem.variance].to_numpy() if problem.variance else None
        y = data["cases"].to_numpy(float)
        return Likelihood(problem.family, problem.values, y, self.base[rows], variance)

    @cached_property
    def _peaked(self):
        return np.flatnonzero(self.observed)[self.likelihood(self.observed).has_peak()]

    @property
    def identified(self):
        """Whether the rows whose likelihoods have peaks bound every flat direction."""
        flat = self.maps["predictor"][self._peaked][:, self.precision == 0]
        return not (flat.size and null_directions(flat).size)

    @property
    def has_slope_without_data(self):
        rows = self.problem.data.iloc[self._peaked]
        return any(effects.has_slope_without_data(rows) for effects in self.effects.values())

    @cached_property
    def laplace(self):
        rows, precision = self.likelihood(self.observed), self.precision
        design = self.maps["predictor"][self.observed]
        shift = self.shifts["predictor"][self.observed]
        constant = (np.log(precision[precision > 0]) - LOG_2PI).sum() / 2

        def log_joint(x):
            prior = constant - (x - self.prior_mean) ** 2 @ precision / 2
            return prior + rows.log_density(design @ x + shift).sum()

        def factorise(weights):
            return linalg.cholesky(np.diag(precision) + (design.T * weights) @ design)

        x, decrement = np.zeros(len(precision)), np.inf
        for _ in range(200):
            first, second, third = rows.derivatives(design @ x + shift)
            if decrement < 1e-12:  # the step since then has squared it
                break
            gradient = design.T @ first - precision * (x - self.prior_mean)
            # Some likelihoods are not concave, so the true weights serve only near the mode.
            factor = factorise(-second if decrement < 1e-3 else np.abs(second))
            step = linalg.cho_solve((factor, False), gradient)
            decrement = gradient @ step
            if decrement > 1e-3:
                step, current = step * min(1, 2 / np.abs(design @ step).max()), log_joint(x)
                while log_joint(x + step) < current:
                    step = step / 2
            x = x + step
        else:
            raise ArithmeticError("Newton's method did not converge")

        factor = factorise(-second)
        root = linalg.solve_triangular(factor, np.eye(len(x)))
        spread = design @ root
        correction = root @ (spread.T @ (third * (spread**2).sum(axis=1))) / 2
        log_volume = len(x) * LOG_2PI / 2 - np.log(np.diag(factor)).sum()
        return Laplace(x, x + correction, root, log_joint(x) + log_volume)

    def _outputs(self, name):
        return Outputs(self.maps[name], self._takes.get(name), self._own.get(name))

    @cached_property
    def next_terms(self):
        rows = self.likelihood(self.observed)
        eta = (self.maps["predictor"] @ self.laplace.mode + self.shifts["predictor"])[self.observed]
        return NextTerms(
            self.laplace,
            Outputs(*(part[self.observed] for part in vars(self._outputs("predictor")).values())),
            lambda u: rows.log_density(eta + u),
            lambda u: rows.derivatives(eta + u),
            np.vstack([self.maps["fixed"][:0], *(self.maps[name] for name in self.effects)]),
            concave=self.problem.family not in MAY_HAVE_TWO_MODES,
            factored=self._factored,
        )

    def marginals(self, name, mean_correction=True):
        """The means, sds and skewnesses of one quantity."""
        linear, shift = self.maps[name], self.shifts.get(name, 0)
        if mean_correction:
            mean, sd, skew = self.next_terms.marginals(self._outputs(name), self._columns.get(name))
            return mean + shift, sd, skew
        sd = np.linalg.norm(linear @ self.laplace.covariance_root, axis=1)
        return linear @ self.laplace.mode + shift, sd, 0 * sd

    def moments(self, name, mean_correction=True):
        return self.marginals(name, mean_correction)[:2]


def _columns_in(term):
    return {*term.weights, *(call.column for call in term.factors), term.option("shared")}


def _depends_only_on(part, columns):
    if isinstance(part, Term):
        return _columns_in(part) <= {*columns, None}
    return isinstance(part, Trend)
