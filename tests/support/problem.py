"""A table, a map and model options, in a form that both the package and the reference take."""

from dataclasses import dataclass, field, replace

import pandas as pd

from support.maps import Map
from support.priors import Beta, Fixed, LogitNormal, Normal, PCPhi, PCPrecision, PCSize

DEFAULTS = {
    "time": "time",
    "exposure": None,
    "trials": None,
    "covariates": (),
    "family": "poisson",
    "temporal": "rw1",
    "spatial": "icar",
    "season": None,
    "interaction": "IV",
    "constraints": "gc",
    "trend": False,
    "scale": True,
    "jitter": 0.0,
    "priors": {},
}
HELD_VALUES = {
    "tau_temporal": 7.0,
    "tau_spatial": 2.5,
    "tau_interaction": 11.0,
    "size": 4.0,
    "rho": 0.6,
    "phi": 0.7,
    "lambda": 0.8,
    "tau_spatial_iid": 9.0,
    "tau_season": 5.0,
    "tau_noise": 6.0,
}
SECOND_SPATIAL = {"bym2": ["phi"], "bym": ["tau_spatial_iid"], "leroux": ["lambda"]}
DEFAULT_PRIORS = {"size": PCSize(), "rho": LogitNormal(), "phi": PCPhi(), "lambda": Beta()}


@dataclass(frozen=True, eq=False)
class Problem:
    """`options` holds keywords of `hymik.Model`; `data` has the columns `area` and `cases`."""

    data: pd.DataFrame
    map: Map
    options: dict = field(default_factory=dict)

    def __getitem__(self, keyword):
        return self.options.get(keyword, DEFAULTS[keyword])

    @property
    def times(self):
        """The time grid of a problem whose times are integers with a step of one."""
        column = self.data[self["time"]]
        return range(column.min(), column.max() + 1)

    @property
    def hyperparameters(self):
        names = ["tau_temporal", *["rho"] * (self["temporal"] == "ar1")]
        names += ["tau_spatial", *SECOND_SPATIAL.get(self["spatial"], [])]
        if self["season"]:
            names.append("tau_season")
        if self["interaction"] is not None:
            names.append("tau_interaction")
        if self["family"] == "negative_binomial":
            names.append("size")
        if self["family"] == "gaussian":
            names.append("tau_noise")
        return names

    @property
    def free(self):
        return [name for name in self.hyperparameters if not isinstance(self.prior(name), Fixed)]

    def prior(self, name):
        if name in self["priors"]:
            return self["priors"][name]
        if name in self.hyperparameters:
            return DEFAULT_PRIORS.get(name, PCPrecision())
        if name in ("intercept", "trend"):
            return Normal()
        return self["priors"].get("slopes", Normal())

    def but(self, **options):
        return replace(self, options=self.options | options)

    def held(self, *, except_for=(), **values):
        """Fix the hyperparameters, at the given values or at moderate ones."""
        values = HELD_VALUES | values
        fixed = {name: Fixed(values[name]) for name in self.free if name not in except_for}
        return self.but(priors=self["priors"] | fixed)
