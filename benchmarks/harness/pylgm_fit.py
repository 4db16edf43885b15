"""Fits one model with pylgm, in pylgm's own environment: `python -I pylgm_fit.py FOLDER`.

It reads data.csv and model.json from the folder, and reports each event as a line of JSON at once,
so that a run that is stopped still says how far it came.
"""

import json
import math
import sys
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pylgm
import scipy
from pylgm.inference import fit_laplace
from pylgm.priors import PCPrecision

# The default, 1e-8 in the gradient, can lie below the rounding error of large counts. Newton's
# method then takes all of its 100 steps.
_TOLERANCE = 1e-5


def tell(event: str, **facts: Any) -> None:
    print(json.dumps({"event": event, **facts}), flush=True)


class Unguarded(pylgm.LGM):
    """`LGM.fit` refuses more than 4,096 latent variables, and does not pass on the opt-in."""

    def _engine(self, engine: str) -> Any:
        def evaluate(model: Any, **_: Any) -> Any:
            result = fit_laplace(model, allow_large_dense=True, tolerance=_TOLERANCE)
            tell("evaluation")
            return result

        return evaluate


@dataclass(frozen=True)
class Gamma:
    shape: float
    rate: float

    def logpdf(self, value: float) -> float:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant + (self.shape - 1) * math.log(value) - self.rate * value


@dataclass(frozen=True)
class OnLogScale:
    """pylgm maximises the density of τ. This makes it that of log τ, as in hymik and R-INLA."""

    prior: Any

    def logpdf(self, value: float) -> float:
        return self.prior.logpdf(value) + math.log(value)


def build(model: dict[str, Any], task: str) -> Any:
    def precision(name: str) -> Any:
        value, (kind, *parameters) = model["precisions"][name], model["priors"][name]
        prior = {"gamma": Gamma, "pc": PCPrecision}[kind](*parameters)
        prior = OnLogScale(prior) if task == "optimize" else prior
        return value if task == "fixed" else pylgm.Hyperparameter(name, value, prior)

    graph, order, scale = model["graph"], model["order"], model["scale"]
    predictor = (
        pylgm.Fixed(" + ".join(["1", *model["covariates"]]), model["fixed_precision"])
        + {1: pylgm.RW1, 2: pylgm.RW2}[order]("temporal", "step", precision("tau_temporal"))
        + pylgm.Besag("spatial", "area", graph, precision("tau_spatial"), scale)
        + pylgm.SpaceTime(
            "interaction", "area", "step", graph, "IV", order, precision("tau_interaction"), scale
        )
    )
    return Unguarded("cases", pylgm.Poisson(), predictor, ("area",), "step", offset="offset")


def main(folder: Path) -> None:
    blas = np.show_config(mode="dicts")["Build Dependencies"]["blas"]
    libraries = f"NumPy {np.__version__} and SciPy {scipy.__version__}"
    tell(
        "build",
        text=f"pylgm {version('pylgm')} on {libraries}, with {blas['name']} {blas['version']}",
    )
    data = pd.read_csv(folder / "data.csv", dtype={"area": str})
    model = json.loads((folder / "model.json").read_text())
    for task in ("fixed", "optimize", "integrate"):
        started = time.perf_counter()
        how = "integrate" if task == "integrate" else "optimize"
        result = build(model, task).fit(data, engine="laplace", hyperparameters=how)
        seconds = time.perf_counter() - started
        means = result.predictive_mean - data["offset"]
        sds = np.sqrt(result.predictive_variance)
        tell(task, seconds=seconds, means=means.tolist(), sds=sds.tolist())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
