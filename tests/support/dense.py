"""The Laplace approximation, densely, in an orthonormal basis of the constraints' null space.

The latent vector x holds the fixed effects and then each term's coordinates in its basis. It has
no constraints, and every reported quantity is a linear map of it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from support.likelihoods import Rows
from support.next_terms import NextTerms, Outputs, columns_of, same
from support.terms import random_terms

LOG_2PI = np.log(2 * np.pi)


@dataclass(frozen=True)
class Laplace:
    mode: np.ndarray
    mean: np.ndarray
    covariance_root: np.ndarray  # F, with covariance FF'
    log_marginal_likelihood: float


class DenseModel:
    """`maps[name] @ x` is the quantity `name`, and `indexes[name]` labels its rows."""

    def __init__(self, problem):
        self.problem = problem
        data, times, areas = problem.data, problem.times, problem.map.areas
        exposure = problem["exposure"] or problem["trials"]
        self.exposure = data[exposure].to_numpy(float) if exposure else np.ones(len(data))
        cell_time, cell_area = np.divmod(np.arange(len(times) * len(areas)), len(areas))
        cell = (data[problem["time"]].to_numpy() - times[0]) * len(areas)
        cell = cell + pd.Index(areas).get_indexer(data["area"])

        trend = cell_time - (len(times) - 1) / 2
        names, on_rows, on_cells, uncentre = self._fixed_effects(cell, trend)
        self.fixed_priors = [problem.prior(name) for name in names]

        bases, self.term_priors = {"fixed": uncentre}, {}
        for name, term in random_terms(problem).items():
            bases[name], self.term_priors[name] = term.coordinates(name, problem["jitter"])
        ends = np.cumsum([len(basis) for basis in bases.values()])
        self.maps = dict(
            zip(bases, np.split(linalg.block_diag(*bases.values()), ends[:-1]), strict=True)
        )

        effects = self.maps["temporal"][cell_time] + self.maps["spatial"][cell_area]
        if period := problem["season"]:
            effects = effects + self.maps["season"][cell_time % period]
        effects = (effects + self.maps.get("interaction", 0))[:, len(names) :]
        self.maps["predictor"] = np.hstack([on_rows, effects[cell]])
        self.maps["cell_predictor"] = np.hstack([on_cells, effects])

        levels = {"temporal": cell_time, "spatial": cell_area, "interaction": np.arange(len(trend))}
        levels["season"] = cell_time % (period or 1)
        self._columns = columns_of({name: len(self.maps[name]) for name in self.term_priors})
        self._takes = np.hstack([np.eye(len(self.maps[n]))[levels[n]] for n in self.term_priors])
        self._cell, self._keys, self._known = cell, np.column_stack([cell, on_rows]), {}

        grid = pd.MultiIndex.from_product([times, areas], names=["time", "area"]).swaplevel()
        self.indexes = {
            "fixed": pd.Index(names),
            "temporal": pd.Index(times, name="time"),
            "spatial": pd.Index(areas, name="area"),
            "season": pd.Index(np.arange(period or 0) + 1, name="season"),
            "interaction": grid,
            "predictor": data.index,
            "cell_predictor": grid,
        }

        counts = data["cases"].to_numpy(float)
        observed = ~np.isnan(counts) & (self.exposure > 0)
        self.rows = Rows(problem["family"], counts[observed], self.exposure[observed])
        self.design, self._observed = self.maps["predictor"][observed], observed
        # What the fixed effects' priors are on. By default the first is the average predictor.
        self.under_priors = uncentre.copy()
        if "intercept" not in problem["priors"]:
            self.under_priors[0] = np.average(on_rows[observed], 0, self.exposure[observed])

    def _fixed_effects(self, cell, trend):
        """Names, the centred design on rows and on cells, and the map back to the user's units.

        Centring has a Jacobian of one, so it changes nothing but the rounding error.
        """
        columns = self.problem.data[list(self.problem["covariates"])]
        if columns.shape[1]:
            columns = pd.get_dummies(columns, prefix_sep="=", drop_first=True)
        names, values = ["intercept", *columns], columns.to_numpy(float)
        centre = values.mean(axis=0)
        weights = (cell == np.arange(len(trend))[:, None]) * self.exposure
        with np.errstate(invalid="ignore"):
            weights /= weights.sum(axis=1, keepdims=True)
        on_rows = np.column_stack([np.ones(len(cell)), values - centre])
        on_cells = np.column_stack([np.ones(len(trend)), weights @ (values - centre)])
        if self.problem["trend"]:
            names.append("trend")
            on_rows = np.column_stack([on_rows, trend[cell]])
            on_cells = np.column_stack([on_cells, trend])
        uncentre = np.eye(len(names))
        uncentre[0, 1 : 1 + len(centre)] = -centre
        return names, on_rows, on_cells, uncentre

    def hyperparameters(self, **free):
        """The values of all hyperparameters, given those that are not fixed."""
        held = set(self.problem.hyperparameters) - set(free)
        return free | {name: self.problem.prior(name).value for name in held}

    def _prior(self, values):
        """B, m and p, such that the entries of Bx are independent with means m and precisions p."""
        fixed = len(self.fixed_priors)
        rotations, precisions = zip(
            *(prior(values) for prior in self.term_priors.values()), strict=True
        )
        precision = np.concatenate([[prior.precision for prior in self.fixed_priors], *precisions])
        transform = linalg.block_diag(self.under_priors, *rotations)
        mean = np.zeros(len(precision))
        mean[:fixed] = [prior.mean for prior in self.fixed_priors]
        return transform, mean, precision

    def log_joint(self, x, values):
        """log p(y, x | θ), for one x or for each row of a matrix. A flat direction adds nothing."""
        transform, mean, precision = self._prior(values)
        constant = (np.log(precision[precision > 0]) - LOG_2PI).sum() / 2
        prior = constant - (x @ transform.T - mean) ** 2 @ precision / 2
        return prior + self.rows.log_likelihood(x @ self.design.T, values).sum(axis=-1)

    def laplace(self, start=None, **free):
        values = self.hyperparameters(**free)
        transform, mean, precision = self._prior(values)
        design, prior_curvature = self.design, (transform.T * precision) @ transform
        x = np.zeros(len(mean)) if start is None else start
        if start is None:
            x[0] = self.rows.level()

        decrement = np.inf
        for _ in range(200):
            first, second, third = self.rows.derivatives(design @ x, values)
            factor = linalg.cholesky(prior_curvature - (design.T * second) @ design)
            if decrement < 1e-12:  # the step since then has squared it
                break
            gradient = design.T @ first - transform.T @ (precision * (transform @ x - mean))
            step = linalg.cho_solve((factor, False), gradient)
            decrement = gradient @ step
            x = x + (self._shorten(x, step, values) if decrement > 1e-3 else step)
        else:
            raise ArithmeticError("Newton's method did not converge")

        root = linalg.solve_triangular(factor, np.eye(len(x)))
        spread = design @ root
        correction = root @ (spread.T @ (third * (spread**2).sum(axis=1))) / 2
        log_volume = len(x) * LOG_2PI / 2 - np.log(np.diag(factor)).sum()
        return Laplace(x, x + correction, root, self.log_joint(x, values) + log_volume)

    def _shorten(self, x, step, values):
        step = step * min(1, 5 / np.abs(self.design @ step).max())
        current = self.log_joint(x, values)
        while self.log_joint(x + step, values) < current:
            step = step / 2
        return step

    def _outputs(self, name):
        if name not in self._known:
            self._known[name] = self._find_outputs(name)
        return self._known[name]

    def _find_outputs(self, name):
        if name not in ("predictor", "cell_predictor"):
            return Outputs(self.maps[name])
        own = same(self._keys, self._keys[self._observed])
        if name == "predictor":
            return Outputs(self.maps[name], self._takes[self._cell], own)
        # A cell is one of the predictors with data if all its rows share that.
        inside = self._cell == np.arange(len(self._takes))[:, None]
        return Outputs(self.maps[name], self._takes, (inside @ own) & ~(inside @ ~own))

    def next_terms(self, laplace, **free):
        values, eta = self.hyperparameters(**free), self.design @ laplace.mode
        rows = Outputs(
            *(part[self._observed] for part in vars(self._outputs("predictor")).values())
        )
        return NextTerms(
            laplace,
            rows,
            lambda u: self.rows.log_likelihood(eta + u, values),
            lambda u: self.rows.derivatives(eta + u, values),
            np.vstack([self.maps[name] for name in self.term_priors]),
        )

    def marginals(self, name, found):
        """The means, sds and skewnesses of one quantity, from a Laplace or its NextTerms."""
        if isinstance(found, NextTerms):
            return found.marginals(self._outputs(name), self._columns.get(name))
        sd = np.linalg.norm(self.maps[name] @ found.covariance_root, axis=1)
        return self.maps[name] @ found.mode, sd, 0 * sd

    def moments(self, name, found):
        return self.marginals(name, found)[:2]
