"""The terms beyond Laplace's approximation, as docs/inference.md defines them, with dense matrices.

Everything is read off whole covariances, and each output's sums run over the predictors one by one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

PAIR = np.array([0.35, 0.65])


@dataclass(frozen=True)
class Outputs:
    """Some quantities `linear @ x`. Predictors have `takes`, their weights on all terms' effects,
    and `own`, which says for each whether it is a given predictor with data."""

    linear: np.ndarray
    takes: np.ndarray | None = None
    own: np.ndarray | None = None


class NextTerms:
    def __init__(
        self, laplace, rows, log_density, derivatives, effects, concave=True, factored=True
    ):
        """`rows` are the Outputs of the rows with data, and `effects` maps x to all effects. The
        two functions take each row's departure from its mode. Without a factor, nothing
        propagates."""
        first = np.unique(rows.own.argmax(axis=1))
        self._members = members = 1.0 * rows.own[first]  # (predictors, rows)
        self.a, self.z, self._effects = rows.linear[first], rows.takes[first], effects
        self._log_density = lambda u: log_density(u @ members) @ members.T

        def derivative(order, step=0.0):
            return members @ derivatives(np.full(members.shape[1], step))[order - 1]

        self._slopes, self.w, self.t = derivative(1), -derivative(2), derivative(3)
        differences = [derivative(3, h) - derivative(3, -h) for h in (0.005, 0.01)]
        f = (8 * differences[0] - differences[1]) / 0.06
        self._first = self.sigma = laplace.covariance_root @ laplace.covariance_root.T
        self._plain, self._richer = np.abs(self.w), self._with(np.abs(self.w) / 4)
        self._phi = self._rest_shares(self.a, np.eye(len(self.a)))

        v, self.mean = self._variances(self.a), laplace.mean
        c = self.a @ self._pushed(self.t * v / 2)
        kappa = self._cumulants(self.a, np.eye(len(v)), self._phi)
        self.d = f * v / 2 + self.t * c + self.t * kappa / v / 2
        strain = np.abs(self.d * v) + kappa**2 / v**3
        self.propagated = factored and np.sqrt(np.mean(strain**2)) > (0.25 if concave else 0.05)
        if self.propagated:
            self._propagate(laplace, concave * self.t * v / 2)
        else:
            sizes = np.abs(self.t) * v**2 * np.maximum(1 - self._plain * v, 0) + 1e-300
            cubic = np.average(self._phi**1.5, weights=sizes)
            k = self.a @ self.sigma @ self.a.T
            cubes = cubic * np.outer(v, v) * k + (1 - cubic) * np.diag(v**3)
            gain = f @ v**2 / 8 + (self.t * v) @ k @ (self.t * v) / 8 + self.t @ cubes @ self.t / 12
            self.gain = gain / np.hypot(1, np.average(v, weights=np.abs(f) * v**2 + 1e-300) / 2)
        self.log_marginal_likelihood = laplace.log_marginal_likelihood + self.gain

    def _with(self, more):
        """Laplace's covariance, had the predictors so much more weight."""
        k = self._first @ self.a.T
        return self._first - k @ np.linalg.solve(
            np.eye(len(more)) + more[:, None] * self.a @ k, more[:, None] * k.T
        )

    def _variances(self, linear, sigma=None):
        return np.sum(linear @ (self.sigma if sigma is None else sigma) * linear, axis=1)

    def _pushed(self, forces):
        return self.sigma @ self.a.T @ forces

    def _shares(self, linear):
        before, after = (self._variances(linear, each) for each in (self._first, self._richer))
        return 4 * (before / np.maximum(after, 1e-300) - 1)

    def _rest_shares(self, linear, own):
        leverage = own @ self._plain * self._variances(linear, self._first)
        return np.clip((self._shares(linear) - leverage) / np.maximum(1 - leverage, 1e-3), 0, 1)

    def _cumulants(self, linear, own, phi):
        v, k = self._variances(linear), linear @ self.sigma @ self.a.T
        cubes = (phi**1.5 * v)[:, None] * k * self._variances(self.a)
        return (cubes + ((1 - phi**1.5) * v**3)[:, None] * own) @ self.t

    def _propagate(self, laplace, b):
        """With explicit cavities: their natural parameters are `h` and `p`."""
        original = self.w
        m, pace, last = self.a @ self._pushed(b), 1.0, np.inf
        for _ in range(16):
            v = self._variances(self.a)
            p, h = 1 / v - self.w, m / v - b - self._slopes
            sd = np.maximum(p, 1 / v) ** -0.5
            nodes, masses = (each[:, None] for each in hermegauss(16 if sd.max() > 1 else 8))
            u = m + sd * nodes
            logs = self._log_density(u) - self._log_density(0 * m) + h * u - p * u**2 / 2
            logs += np.log(masses * sd) + nodes**2 / 2
            shares = special.softmax(logs, axis=0)
            centre = np.sum(shares * u, axis=0)
            spread, third = (np.sum(shares * (u - centre) ** power, axis=0) for power in (2, 3))
            spread, sound = np.maximum(spread, sd**2 / 20), p * v > 1e-3
            self.t = sound * third / spread**3
            self.w = self.w + pace * sound * (1 / spread - 1 / v)
            b = b + pace * sound * (centre / spread - m / v)
            self.sigma = self._with(self.w - original)
            before, m, now = m, self.a @ self._pushed(b), self._variances(self.a)
            miss = np.sqrt(np.mean((m - before) ** 2 / now + np.log(now / v) ** 2 / 4)) / pace
            if miss < 0.2:
                break
            pace, last = (pace / 2 if miss > 0.7 * last else pace), miss
        p, h = p + self.w, h + b + self._slopes
        quadratics = np.log(2 * np.pi / p) / 2 + h**2 / p / 2
        k = self.a @ self._first @ self.a.T
        volume = np.linalg.slogdet(np.eye(len(k)) + k * (self.w - original))[1]
        v, self.mean = self._variances(self.a), laplace.mode + self._pushed(b)
        others = self._cumulants(self.a, np.eye(len(v)), self._phi) - self.t * v**3
        self.d = self.t * others / v / 2
        self.gain = np.sum(special.logsumexp(logs, axis=0) - quadratics) + (b @ m - volume) / 2
        self.gain += self.t @ others / 12

    def marginals(self, outputs, columns=None):
        """Means, sds and skewnesses: of predictors, of the effects in some `columns` of `takes`, or
        else of fixed effects."""
        linear, sizes = outputs.linear, np.abs(self.w)
        v = np.maximum(self._variances(linear), 1e-300)
        overall = self.d.sum() / (sizes.sum() + 1e-300)
        if outputs.takes is not None:
            own = 1.0 * (outputs.own @ self._members.T > 0)
            phi = self._rest_shares(linear, own)
            kappa = self._cumulants(linear, own, phi)
            kernel = outputs.takes**2 * self._variances(self._effects) @ self.z.T**2
            near = (kernel @ self.d + overall) / (kernel @ sizes + 1)
            wider = own @ self.d * v + phi * np.maximum(1 - own @ sizes * v, 0) * near
        elif columns is not None:
            z, share = self.z[:, columns], np.clip(self._shares(linear), 0, 1)
            grown = share * v
            share = grown / (grown + (1 - share) * self._variances(linear, self._first) + 1e-300)
            below = v * (sizes @ z**2) + 0.01
            kappa = v**2 * share**1.5 * np.clip(v * (self.t @ z**3) / below, -3, 3)
            wider = share * np.clip((v * (self.d @ z**2) + 0.01 * overall) / below, -3, 3)
        else:
            k = linear @ self._first @ self.a.T
            kappa, wider = k**3 @ self.t, k**2 @ self.d / v
        sd = np.sqrt(v * np.exp(np.tanh(wider)))
        return linear @ self.mean, sd, np.clip(kappa / v / np.sqrt(v), -1.4, 1.4)


def same(keys, others):
    """Whether each row of `keys` equals each of `others`."""
    return np.array([np.all(np.abs(key - others) < 1e-11, axis=1) for key in keys])


def pair(mean, sd, skew):
    """The means and sds (2, outputs) of the two normals that stand for a skewed marginal."""
    skew = skew / (1 + np.abs(skew) / 5)
    centres = 0.7 * np.cbrt(skew) * np.array([[(13 / 7) ** 0.5], [-((7 / 13) ** 0.5)]])
    # Two linear equations for the variances: the second and the third moment.
    total, lean = 1 - PAIR @ centres**2, (skew - PAIR @ centres**3) / 3
    first = (lean - centres[1] * total) / np.where(skew == 0, 1, centres[0] - centres[1])
    first = np.where(skew == 0, PAIR[0], first)
    return mean + sd * centres, sd * np.sqrt(np.array([first, total - first]) / PAIR[:, None])


def lognormal(score, skew):
    """The quantile at this normal score of a shifted lognormal with mean 0, sd 1 and a skewness."""
    skew = np.where(np.abs(skew) < 1e-5, 1e-5, skew)
    # Cardano's root of u³ + 3u = skew, where u is the coefficient of variation.
    u = np.cbrt(skew / 2 + np.hypot(1, skew / 2)) + np.cbrt(skew / 2 - np.hypot(1, skew / 2))
    sigma = np.sign(u) * np.sqrt(np.log1p(u * u))
    return np.expm1(sigma * score - sigma**2 / 2) / u


def quantile(probability, weights, means, sds):
    """Of mixtures of normals, by bisection."""
    low, high = np.min(means - 4 * sds, axis=0), np.max(means + 4 * sds, axis=0)
    for _ in range(50):
        middle = (low + high) / 2
        below = weights @ special.ndtr((middle - means) / np.maximum(sds, 1e-300)) < probability
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


def table(mean, sd, skew):
    halves = pair(mean, sd, skew)
    return np.column_stack([mean, sd, *(quantile(p, PAIR, *halves) for p in (0.025, 0.5, 0.975))])


def log_table(log_function, mean, sd, skew):
    """Logarithms of the mean, sd and quantiles of a rising function of such a marginal.

    The trapezoidal rule reaches past 2·sd, where the second moment of a lognormal has its mass.
    """
    means, sds = pair(mean, sd, skew)
    widest = np.nanmax(sds)
    scores = np.arange(-9, 9 + 2 * widest, 0.25 / max(1, widest))[:, None]
    masses = -(scores**2) / 2 - special.logsumexp(-(scores**2) / 2)
    masses = np.vstack([masses + np.log(weight) for weight in PAIR])
    with np.errstate(invalid="ignore"):  # rows without a predictor stay NaN
        values = log_function(np.vstack([m + s * scores for m, s in zip(means, sds, strict=True)]))
        first, second = (special.logsumexp(power * values + masses, axis=0) for power in (1, 2))
        if log_function is np.asarray:
            steep = skew * sd < -1.5
            first[steep], second[steep] = (
                _cumulant_function(t, mean[steep], sd[steep], skew[steep]) for t in (1, 2)
            )
        log_sd = (second + np.log(-np.expm1(2 * first - second))) / 2
        return np.column_stack([first, log_sd, log_function(table(mean, sd, skew)[:, 2:].T).T])


def _cumulant_function(t, mean, sd, skew):
    """log E[exp(tη)] where η ends steeply above: its second derivative is sd²/(1 − skew·sd·t)."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    s = t * (nodes[:, None] + 1) / 2
    return t * mean + t / 2 * weights @ ((t - s) * sd**2 / (1 - skew * sd * s))


def columns_of(sizes):
    """By name, a slice for each of some blocks that follow each other."""
    ends = np.cumsum(list(sizes.values()))
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}
