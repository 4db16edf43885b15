"""Joint draws from any result that has them, in the batches of `Sampler`."""

from collections.abc import Iterator

import numpy as np

from hymik._answers.approximation import Approximation
from hymik._answers.chains import Chains
from hymik._answers.sampler import Batch, Sampler
from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._routes.mcmc import Trace

_BATCH = 1 << 22  # values


class Replay:
    """The chains' own draws, in random order. None is taken twice before all have been."""

    def __init__(self, fit: Chains, draws: int, rng: np.random.Generator) -> None:
        self._fit, (chains, kept) = fit, fit.trace.thetas.shape[:2]
        rounds = np.tile(np.arange(chains * kept), (-(-draws // (chains * kept)), 1))
        self._chosen = np.divmod(rng.permuted(rounds, axis=1).ravel()[:draws], kept)
        self.thetas = fit.trace.thetas[self._chosen]

    def batches(self) -> Iterator[Batch]:
        problem, effects = self._fit.study.problem, self._fit.trace.effects
        every = np.arange(len(problem.predictors))
        size = max(1, _BATCH // (len(every) + effects.shape[2]))
        for start in range(0, len(self.thetas), size):
            draws = np.arange(start, min(start + size, len(self.thetas)))
            some = effects[self._chosen[0][draws], self._chosen[1][draws]]
            runs = Trace(self.thetas[None, draws], some[None], {}).predictors(problem, every)
            yield Batch(draws, np.hstack([*(eta[0] for _, eta in runs), some]))


def joint(fit: Estimates) -> Approximation | Chains:
    if not isinstance(fit, Approximation | Chains):
        raise InputError(
            "A fit in pieces has no joint draws, since its pieces overlap and share no posterior. "
            "Ask one of fit.pieces, or fit the whole map with model.fit()."
        )
    return fit


def sampler_of(fit: Estimates, draws: int, rng: np.random.Generator) -> Sampler | Replay:
    fit = joint(fit)
    return Replay(fit, draws, rng) if isinstance(fit, Chains) else Sampler(fit, draws, rng)
