"""Brute-force integration over the logarithms of up to three hyperparameters."""

import numpy as np
import pandas as pd
from scipy import integrate, interpolate, optimize, special

from support.dense import DenseModel
from support.next_terms import PAIR, pair

PROBABILITIES = {"q025": 0.025, "q500": 0.5, "q975": 0.975}


class GridPosterior:
    """A regular grid that grows from the mode until the log density has fallen by `depth`.

    `step` is in conditional sds at the mode. The error of the trapezoid rule on a smooth density
    falls exponentially with 1/step, so the default is already far below any tolerance in use.
    """

    def __init__(self, problem, step=0.7, depth=11.0):
        self.model, self.names = DenseModel(problem), problem.free
        self.centre, sds = self._mode()
        self.steps = step * sds
        points = self._grow(depth)
        self.nodes = np.array(list(points))
        log_densities, self.terms, _ = zip(*points.values(), strict=True)
        self.weights = special.softmax(log_densities)
        self.log_marginal_likelihood = special.logsumexp(log_densities) + np.log(self.steps).sum()

    def _evaluate(self, theta, start=None):
        free = dict(zip(self.names, np.exp(theta), strict=True))
        laplace = self.model.laplace(start, **free)
        terms = self.model.next_terms(laplace, **free)
        prior = sum(self.model.problem.prior(name).log_density(free[name]) for name in free)
        return terms.log_marginal_likelihood + prior, terms, laplace.mode

    def _mode(self):
        def loss(theta):
            return -self._evaluate(theta)[0]

        count, h = len(self.names), 0.05
        found = optimize.minimize(loss, np.ones(count), bounds=[(-10, 15)] * count, tol=1e-7)
        sides = np.array([loss(found.x + e) + loss(found.x - e) for e in h * np.eye(count)])
        return found.x, h / np.sqrt(sides - 2 * found.fun)

    def _grow(self, depth):
        origin, unit = (0,) * len(self.names), np.eye(len(self.names), dtype=int)
        points, frontier = {origin: self._evaluate(self.centre)}, [origin]
        while frontier:
            node = frontier.pop()
            log_density, _, mode = points[node]
            if log_density < points[origin][0] - depth:
                continue
            for neighbour in map(tuple, node + np.vstack([unit, -unit])):
                if neighbour not in points:
                    theta = self.centre + self.steps * neighbour
                    points[neighbour] = self._evaluate(theta, mode)
                    frontier.append(neighbour)
        return points

    def log_hyperparameter(self, name):
        """The mean, sd and quantiles of the logarithm of one hyperparameter."""
        axis = self.names.index(name)
        levels, position = np.unique(self.nodes[:, axis], return_inverse=True)
        theta = self.centre[axis] + self.steps[axis] * levels
        mass = np.bincount(position, self.weights)
        fine = np.linspace(theta[0], theta[-1], 4001)
        density = np.exp(interpolate.CubicSpline(theta, np.log(mass))(fine))
        cdf = integrate.cumulative_trapezoid(density, initial=0)
        quantiles = {key: np.interp(p * cdf[-1], cdf, fine) for key, p in PROBABILITIES.items()}
        mean = mass @ theta
        return pd.Series({"mean": mean, "sd": np.sqrt(mass @ (theta - mean) ** 2)} | quantiles)

    def table(self, name):
        """The mean, sd and quantiles of the mixture of Gaussians for one latent quantity."""
        kept = np.flatnonzero(self.weights > 1e-8)
        found = np.stack([self.model.marginals(name, self.terms[k]) for k in kept], axis=1)
        means, sds = (each.reshape(2 * len(kept), -1) for each in pair(*found.reshape(3, -1)))
        weights = np.outer(PAIR, self.weights[kept] / self.weights[kept].sum()).ravel()
        mean = weights @ means
        sd = np.sqrt(weights @ (sds**2 + (means - mean) ** 2))
        columns = {"mean": mean, "sd": sd}
        for key, probability in PROBABILITIES.items():
            columns[key] = optimize.newton(
                lambda q, p=probability: weights @ special.ndtr((q - means) / sds) - p,
                mean + special.ndtri(probability) * sd,
            )
        return pd.DataFrame(columns, index=self.model.indexes[name])
