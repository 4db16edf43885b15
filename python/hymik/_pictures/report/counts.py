"""The counts of each area and time, which of them the page must hide, and its unit of rates."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hymik._answers.tables import Estimates
from hymik._base.typing import Booleans, Floats
from hymik._model.study import Study
from hymik._pictures.plots import cells
from hymik._pictures.plots.scale import Scale


@dataclass(frozen=True, eq=False)
class Counts:
    """Arrays (areas, times). Every count in the page comes from here, so none escapes hiding."""

    study: Study
    shown: Floats  # the observed counts, NaN where they are hidden
    fitted: Floats
    exposure: Floats
    crude: Scale  # of the response over the exposure
    risk: Scale

    @classmethod
    def of(cls, fit: Estimates, suppress_below: int | None) -> Self:
        study, rows = fit.study, fit.study.rows
        counts, fitted, exposure = (
            cells.total(study, values)
            for values in (rows.response, fit.fitted["mean"].to_numpy(), rows.exposure)
        )
        shown = np.where(_small(study, counts, exposure, suppress_below), np.nan, counts)
        scales = [Scale.of_data(study), Scale.of_risk(fit)]
        if np.isnan(shown).any():
            # The exact level gives the grand total, and so the sum of what is hidden.
            scales = [replace(scale, centre=_coarse(scale.centre)) for scale in scales]
        return cls(study, shown, fitted, exposure, *scales)

    @property
    def hidden(self) -> Booleans:
        return np.isnan(self.shown)

    @property
    def guarded(self) -> bool:
        return bool(self.hidden.any())

    @property
    def expected(self) -> Floats:
        return np.where(self.hidden, np.nan, self.exposure * self.crude.centre)

    @property
    def factor(self) -> int:
        """The number of people or the like, per which the page gives all its rates."""
        if self._base is None or self.crude.relative or self.risk.relative:
            return 1
        if self.crude.centre < 0.01:
            return 100_000
        return 1000 if self.crude.link == "log" and self.crude.centre < 1 else 1

    def in_unit(self, scale: Scale) -> Scale:
        """Probabilities that need a unit are so small that their logit is their logarithm."""
        if self.factor == 1:
            return scale
        unit = f"{self.study.chosen.columns['response']} per {self.factor:,} {self._base}"
        name = scale.name.replace(self.crude.name, unit)
        return replace(scale, name=name, link="log", centre=scale.centre * self.factor)

    @property
    def _base(self) -> Any:
        return self.study.chosen.columns["exposure"] or self.study.chosen.columns["trials"]


def _small(study: Study, counts: Floats, exposure: Floats, least: int | None) -> Booleans:
    """Among trials, a few who are not cases can be identified as well as a few who are."""
    if study.labels.family.link_name == "logit":
        counts = np.minimum(counts, exposure - counts)
    return (exposure > 0) & (counts < (-np.inf if least is None else least))


def _coarse(level: float) -> float:
    """To two digits, which for a probability near one are those of its complement."""
    return 1 - float(f"{1 - level:.2g}") if 0.9 < level < 1 else float(f"{level:.2g}")
