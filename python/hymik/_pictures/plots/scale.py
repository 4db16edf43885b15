"""What a fit's risk means, and the scale on which it is drawn. The report shares it."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.special import expit, logit

from hymik._answers.tables import Estimates
from hymik._base.typing import Floats
from hymik._model.study import Study
from hymik._pictures.plots import cells

Link: TypeAlias = Literal["log", "logit", "identity"]

# Expected counts add up to about the observed ones. Further off, the exposure is something else.
_RELATIVE = (0.5, 2.0)
# The share of values within the colours' range, so that a few extremes do not wash out the rest.
_COVERED = 0.99
# The colours reach at least this ratio each way, so that noise looks flat.
_LEAST_RATIO = 1.25
_UNITS = {"log": "risk ratio", "logit": "odds ratio", "identity": "change in the mean"}


@dataclass(frozen=True)
class Scale:
    """Colours are even on the link's scale, and neutral at `centre`."""

    name: str
    link: Link
    centre: float
    least: float  # how far the colours reach each way, on the link's scale
    relative: bool = False  # whether the centre is 1 or 0 by definition, and not an overall level

    @classmethod
    def of_data(cls, study: Study) -> "Scale":
        """For the response over its exposure."""
        rows, link = study.rows, study.labels.family.link_name
        middles = np.mean(rows.bounds, axis=0)
        total, exposure = (float(x[rows.informative].sum()) for x in (middles, rows.exposure))
        # Half a case keeps the level finite when nothing, or everything, is a case.
        if link != "identity":
            total = max(total, 0.5)
        if link == "logit":
            total = min(total, exposure - 0.5)
        return cls._around(study, total / exposure)

    @classmethod
    def of_risk(cls, fit: Estimates) -> "Scale":
        """Risks that are not crude rates can all lie on one side of the data's level, and so are
        centred on their own."""
        study, scale = fit.study, cls.of_data(fit.study)
        if study.labels.family.proportional or not cells.gridded(study):
            return scale
        risks, weights = cells.band(fit)[..., 1], cells.total(study, study.rows.exposure)
        if (known := np.isfinite(risks) & (weights > 0)).any():
            scale = cls._around(study, float(np.average(risks[known], weights=weights[known])))
        return replace(scale, name=f"{scale.name} in the count part")

    @classmethod
    def _around(cls, study: Study, level: float) -> "Scale":
        columns, link = study.chosen.columns, study.labels.family.link_name
        least = _least(study)
        if link == "identity":
            return cls(f"Mean of {columns['response']}", link, level, least)
        if link == "logit":
            return cls("Probability", link, level, least)
        if columns["exposure"] is None:
            return cls(f"Expected {columns['response']}", link, level, least)
        if _RELATIVE[0] <= level <= _RELATIVE[1]:
            return cls("Relative risk", link, 1.0, least, relative=True)
        return cls(f"Rate per unit of {columns['exposure']}", link, level, least)

    @classmethod
    def of_effect(cls, study: Study, qualifier: str = "") -> "Scale":
        """An effect multiplies the risk or the odds, or else adds to the mean."""
        link = study.labels.family.link_name
        name = _UNITS[link].capitalize() + qualifier
        if link == "identity":
            return cls(name, link, 0.0, _least(study), relative=True)
        return cls(name, "log", 1.0, _least(study), relative=True)

    @property
    def level(self) -> str:
        """The centre as text. A mean may vary little around a large value, so it is longer."""
        return f"{self.centre:.{6 if self.link == 'identity' else 3}g}"

    @property
    def label(self) -> str:
        return self.name if self.relative else f"{self.name} (overall level {self.level})"

    def forward(self, values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        if self.link == "identity":
            return values
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.link == "log" else logit(values)

    def inverse(self, values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        if self.link == "identity":
            return values
        with np.errstate(over="ignore"):
            return np.exp(values) if self.link == "log" else expit(values)

    def over(self, values: Floats) -> "Colouring":
        """Ratios run equally far each way. Around an overall level, each side has its own reach."""
        away = self.forward(values) - self.forward(self.centre)
        away = away[np.isfinite(away)]
        if self.relative:
            below = above = _reach(np.abs(away))
        else:
            below, above = _reach(-away[away < 0]), _reach(away[away > 0])
        least = max(below / 4, above / 4, self.least) or 1.0
        return Colouring(self, max(below, least), max(above, least))


@dataclass(frozen=True)
class Colouring:
    """Gives each value a place along the colours, from 0 to 1, with the centre at a half."""

    scale: Scale
    below: float  # how far the colours run from the centre, on the link's scale
    above: float

    def place(self, values: Any) -> Floats:
        away = self.scale.forward(values) - self.scale.forward(self.scale.centre)
        return 0.5 + away / (2 * np.where(away < 0, self.below, self.above))

    def value(self, places: Any) -> Floats:
        side = 2 * np.asarray(places, dtype=float) - 1
        away = side * np.where(side < 0, self.below, self.above)
        return self.scale.inverse(self.scale.forward(self.scale.centre) + away)

    @property
    def ticks(self) -> list[float]:
        """The centre, and two round values on each side of it."""
        ticks = []
        for aim in (0.05, 0.275, 0.5, 0.725, 0.95):
            exact, slack = float(self.value(aim)), 0.002 if aim == 0.5 else 0.045
            rounded = (float(f"{exact:.{digits}g}") for digits in range(1, 18))
            ticks.append(next((x for x in rounded if abs(self.place(x) - aim) <= slack), exact))
        return ticks


def _least(study: Study) -> float:
    """A mean has no natural unit, and takes half the sd of the response."""
    if study.labels.family.link_name != "identity":
        return math.log(_LEAST_RATIO)
    return float(study.rows.response[study.rows.informative].std()) / 2


def _reach(distances: Floats) -> float:
    return float(np.quantile(distances, _COVERED, method="higher")) if distances.size else 0.0
