"""What a fit's risk means, and the scale on which it is drawn. The report shares it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from hymik._typing import Floats

if TYPE_CHECKING:
    from hymik._model import Model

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
    def of_risk(cls, model: "Model") -> "Scale":
        rows, columns, link = model._rows, model._columns, link_of(model)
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
    def of_effect(cls, model: "Model", name: str) -> "Scale":
        """An effect multiplies the risk or the odds, or else adds to the mean."""
        link = link_of(model)
        if link == "identity":
            return cls(name, link, 0.0, relative=True)
        ratio = "risk ratio" if link == "log" else "odds ratio"
        return cls(f"{name} ({ratio})", "log", 1.0, relative=True)

    @property
    def label(self) -> str:
        return self.name if self.relative else f"{self.name} (overall level {self.centre:.3g})"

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

    def reach(self, values: Floats) -> float:
        """How far the colours run on each side of the centre, on the link's scale."""
        away = np.abs(self.forward(values) - self.forward(self.centre))
        away = away[np.isfinite(away)]
        reach = float(np.quantile(away, _COVERED, method="higher")) if away.size else 0.0
        return reach if reach > 1e-9 else 1.0

    def ticks(self, reach: float) -> Floats:
        """The centre, and up to two round values on each side of it, within the colours' range."""
        centre = self.forward(self.centre)
        aims = centre + reach * np.array([-0.9, -0.45, 0, 0.45, 0.9])
        ticks = self.inverse(aims)
        for i, exact in enumerate(ticks.tolist()):
            slack = reach * (0.005 if i == 2 else 0.08)
            rounded = (float(f"{exact:.{digits}g}") for digits in range(1, 18))
            ticks[i] = next((x for x in rounded if abs(self.forward(x) - aims[i]) <= slack), exact)
        return ticks


def link_of(model: "Model") -> Link:
    links: dict[str, Link] = {"binomial": "logit", "gaussian": "identity"}
    return links.get(model._chosen.family, "log")


def grid(model: "Model", values: pd.Series) -> Floats:
    """A column on (area, time) as an array (areas, times)."""
    return values.to_numpy(dtype=float).reshape(len(model._labels.areas), -1)


def time_labels(model: "Model") -> list[str]:
    return [str(time) for time in model._labels.times.astype(str)]
