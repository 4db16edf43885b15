"""Joint draws, labelled like a fit's tables."""

from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.sampler import FEWER, Sampler, Seed, generator
from hymik._answers.tables import Tables
from hymik._base.memory import require_memory
from hymik._base.options import whole
from hymik._base.typing import Floats, Integers
from hymik._model.families import Family
from hymik._model.labels import Labels
from hymik.priors import Fixed

# NumPy cannot draw counts much beyond this mean.
_LARGEST_MEAN = 1e15


class Sample(Tables):
    """Each table has a column for each draw."""

    def __init__(self, labels: Labels, thetas: Floats, outputs: Floats) -> None:
        super().__init__(labels)
        self.thetas = thetas  # (draws, all hyperparameters) on their internal scale
        self.outputs = outputs  # (outputs, draws)

    @property
    def columns(self) -> pd.Index:
        return pd.RangeIndex(len(self.thetas), name="draw")

    def _hyperparameters(self) -> Floats:
        values = [
            np.full(len(theta), each.prior.value)
            if isinstance(each.prior, Fixed)
            else each.natural(theta)
            for each, theta in zip(self.labels.hyperparameters, self.thetas.T, strict=True)
        ]
        return np.array(values)

    def _output(self, name: str) -> Floats:
        return self.outputs[self.labels.outputs[name]].copy()

    def _predictors(self, where: Integers) -> Floats:
        require_memory(16.0 * len(where) * len(self.thetas), "This table of draws", FEWER)
        return self.outputs[where]

    def _risks(self, where: Integers) -> Floats:
        with np.errstate(over="ignore"):
            return self.labels.family.inverse_link(self._predictors(where))

    def _expected(self, where: Integers, exposure: Floats) -> Floats:
        own = self.thetas[:, self.thetas.shape[1] - len(self.labels.family.hyperparameters) :]
        return expected_values(self.labels.family, self._predictors(where).T, exposure, own).T


def expected_values(family: type[Family], eta: Floats, exposure: Floats, thetas: Floats) -> Floats:
    """The mean response for each of η (draws, rows), with that draw's θ of the family."""
    with np.errstate(over="ignore", invalid="ignore"):
        if family.proportional:
            return family.expected(eta, exposure, thetas[0])
        return np.array([family.expected(e, exposure, t) for e, t in zip(eta, thetas, strict=True)])


def draw_responses(
    family: type[Family], eta: Floats, sizes: Floats, thetas: Floats, rng: np.random.Generator
) -> Any:
    """A response for each of η (draws, rows), with that draw's θ of the family."""
    rows = family(np.zeros(len(sizes)), sizes)
    if family.denominator == "exposure":
        eta = np.minimum(eta, np.log(_LARGEST_MEAN / np.maximum(sizes, 1e-200)))
    return np.array([rows.draw(one, theta, rng) for one, theta in zip(eta, thetas, strict=True)])


def sample(fit: Approximation, draws: int, seed: Seed) -> Sample:
    shape = (fit.posterior.means.shape[1], whole("draws", draws))
    require_memory(8.0 * shape[0] * shape[1], f"{draws:,} draws", FEWER)
    sampler, outputs = Sampler(fit, shape[1], generator(seed)), np.empty(shape)
    for batch in sampler.batches():
        outputs[:, batch.draws] = batch.outputs.T
    return Sample(fit.labels, sampler.thetas, outputs)
