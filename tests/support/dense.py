"""The Laplace approximation, densely, in an orthonormal basis of the constraints' null space.

The latent vector x holds the fixed effects and then each term's coordinates in its basis. It has
no constraints, and every reported quantity is a linear map of it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from support.likelihoods import Rows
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
        self.design = self.maps["predictor"][observed]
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

    def moments(self, name, laplace, mean_correction=True):
        """The means and sds of one quantity."""
        linear = self.maps[name]
        centre = laplace.mean if mean_correction else laplace.mode
        return linear @ centre, np.linalg.norm(linear @ laplace.covariance_root, axis=1)
