"""Joint draws, labelled like a fit's tables."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hymik._answers.sampler import FEWER, Sampler, Seed, generator
from hymik._base.memory import require_memory
from hymik._base.options import whole
from hymik._base.typing import Floats, Integers
from hymik._model.labels import Labels
from hymik.priors import Fixed

if TYPE_CHECKING:
    from hymik._api.fit import Fit


class Draws:
    """Joint draws from a posterior, as returned by `Fit.sample`.

    Each attribute has the rows of the fit's table of that name, and a column for each draw.
    """

    def __init__(self, labels: Labels, thetas: Floats, outputs: Floats) -> None:
        self._labels, self._thetas = labels, thetas
        self._outputs = outputs  # (outputs, draws)

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        """The hyperparameters on their natural scale."""
        parameters = self._labels.hyperparameters
        values = [
            np.full(len(self), each.prior.value, dtype=np.float64)
            if isinstance(each.prior, Fixed)
            else each.natural(theta)
            for each, theta in zip(parameters, self._thetas.T, strict=True)
        ]
        return _frame(np.array(values), pd.Index([each.name for each in parameters], name="name"))

    @cached_property
    def fixed(self) -> pd.DataFrame:
        """The intercept and the slopes."""
        return _frame(self._of("fixed"), pd.Index(self._labels.fixed, name="name"))

    @cached_property
    def temporal(self) -> pd.DataFrame:
        """α, by time."""
        return self._effects("temporal")

    @cached_property
    def spatial(self) -> pd.DataFrame:
        """γ, by area."""
        return self._effects("spatial")

    @cached_property
    def season(self) -> pd.DataFrame | None:
        """The seasonal effect; None if the model has none."""
        return self._effects("season") if "season" in self._labels.outputs else None

    @cached_property
    def interaction(self) -> pd.DataFrame | None:
        """δ, by area and time; None if the model has no interaction."""
        return self._effects("interaction") if "interaction" in self._labels.outputs else None

    @cached_property
    def predictor(self) -> pd.DataFrame:
        """The linear predictor without the exposure, for each row of the data."""
        return _frame(self._predictors(self._labels.predictor_of_row), self._labels.rows)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The inverse link of the predictor, by area and time."""
        where = self._labels.predictor_of_cell
        values = self._risks(where)
        values[where < 0] = np.nan
        return _frame(values, self._labels.cells)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The expected response, for each row of the data."""
        values, exposure = self._risks(self._labels.predictor_of_row), self._labels.exposure
        values[exposure == 0] = 0
        values *= exposure[:, None]
        return _frame(values, self._labels.rows)

    def __len__(self) -> int:
        return len(self._thetas)

    def __repr__(self) -> str:
        terms = [name for name in self._labels.outputs if name != "predictors"]
        names = ", ".join(["hyperparameters", *terms, "predictor", "risk"])
        return f"<{len(self):,} joint draws of {names} and fitted>"

    def _of(self, name: str) -> Floats:
        return self._outputs[self._labels.outputs[name]].copy()

    def _effects(self, term: str) -> pd.DataFrame:
        return _frame(*self._labels.arrange(term, self._of(term)))

    def _predictors(self, where: Integers) -> Floats:
        require_memory(16.0 * len(where) * len(self), "This table of draws", FEWER)
        return self._outputs[where]

    def _risks(self, where: Integers) -> Floats:
        with np.errstate(over="ignore"):
            return self._labels.family.inverse_link(self._predictors(where))


def sample(fit: "Fit", draws: int, seed: Seed) -> Draws:
    shape = (fit._posterior.means.shape[1], whole("draws", draws))
    require_memory(8.0 * shape[0] * shape[1], f"{draws:,} draws", FEWER)
    sampler, outputs = Sampler(fit, shape[1], generator(seed)), np.empty(shape)
    for batch in sampler.batches():
        outputs[:, batch.draws] = batch.outputs.T
    return Draws(fit._labels, sampler.thetas, outputs)


def _frame(values: Floats, index: pd.Index) -> pd.DataFrame:
    columns = pd.RangeIndex(values.shape[1], name="draw")
    return pd.DataFrame(values, index=index.copy(), columns=columns, copy=False)
