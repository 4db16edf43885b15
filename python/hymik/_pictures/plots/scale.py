"""What a fit's risk means, and the scale on which it is drawn. The report shares it."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from hymik._base.typing import Floats
from hymik._model.study import Study

# A Fit, or another result with its tables, of which the effects may be None.
Result: TypeAlias = Any
Link: TypeAlias = Literal["log", "logit", "identity"]

# Expected counts add up to about the observed ones. Further off, the exposure is something else.
_RELATIVE = (0.5, 2.0)
# The share of values within the colours' range, so that a few extremes do not wash out the rest.
_COVERED = 0.99


@dataclass(frozen=True)
class Scale:
    """Colours are even on the link's scale, and neutral at `centre`."""

    name: str
    link: Link
    centre: float
    relative: bool = False  # whether the centre is 1 or 0 by definition, and not an overall level

    @classmethod
    def of_risk(cls, study: Study) -> "Scale":
        rows, columns, link = study.rows, study.chosen.columns, link_of(study)
        seen = ~np.isnan(rows.response) & (rows.exposure > 0)
        total, exposure = float(rows.response[seen].sum()), float(rows.exposure[seen].sum())
        if link == "identity":
            return cls(f"Mean of {columns['response']}", link, total / exposure)
        # Half a case keeps the level finite when nothing, or everything, is a case.
        total = max(total, 0.5)
        if link == "logit":
            return cls("Probability", link, min(total, exposure - 0.5) / exposure)
        level = total / exposure
        if columns["exposure"] is None:
            return cls(f"Expected {columns['response']}", link, level)
        if _RELATIVE[0] <= level <= _RELATIVE[1]:
            return cls("Relative risk", link, 1.0, relative=True)
        return cls(f"Rate per unit of {columns['exposure']}", link, level)

    @classmethod
    def of_effect(cls, study: Study, name: str) -> "Scale":
        """An effect multiplies the risk or the odds, or else adds to the mean."""
        link = link_of(study)
        if link == "identity":
            return cls(name, link, 0.0, relative=True)
        ratio = "risk ratio" if link == "log" else "odds ratio"
        return cls(f"{name} ({ratio})", "log", 1.0, relative=True)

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
        least = max(below, above) / 4 or 1.0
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


def _reach(distances: Floats) -> float:
    return float(np.quantile(distances, _COVERED, method="higher")) if distances.size else 0.0


def link_of(study: Study) -> Link:
    links: dict[str, Link] = {"binomial": "logit", "gaussian": "identity"}
    return links.get(study.chosen.family, "log")


def grid(study: Study, values: pd.Series) -> Floats:
    """A column on (area, time) as an array (areas, times)."""
    return values.to_numpy(dtype=float).reshape(len(study.labels.areas), -1)


def time_labels(study: Study) -> list[str]:
    return [str(time) for time in study.labels.times.astype(str)]
