"""`fit` and `mcmc` agree for each family and for `shared=`, with all hyperparameters free."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import hymik
from support.chains import assert_within_noise, sampled
from support.formulas.fitting import graph_of
from support.formulas.tables import NEW_FAMILIES
from support.maps import lattice

MAP = lattice(4, 5)


def table():
    rng = np.random.default_rng(1)
    cells = pd.MultiIndex.from_product([range(20), range(6), range(2)]).to_frame().to_numpy()
    area, time, sex = cells.T
    surface = 0.5 * np.sin(area // 5) + 0.3 * np.cos(area % 5) + rng.normal(0, 0.1, 20)[area]
    x = rng.normal(size=len(cells))
    return pd.DataFrame(
        {
            "area": np.array(MAP.areas)[area],
            "time": time,
            "sex": np.array(["f", "m"])[sex],
            "x": x,
            "n": 25,
            "v": rng.uniform(0.05, 0.3, len(cells)),
            "surface": surface,
            "eta": surface + 0.3 * np.sin(time) + 0.2 * x - 1,
        }
    )


def responses(kind, data):
    rng, eta = np.random.default_rng(2), data["eta"].to_numpy()
    mean, p = 25 * np.exp(eta), expit(eta)
    if kind == "known_variance":
        return rng.normal(eta, np.sqrt(data["v"])), {"family": "gaussian", "variance": "v"}
    if kind == "beta_binomial":
        return rng.binomial(25, rng.beta(20 * p, 20 * (1 - p))), {"family": kind, "trials": "n"}
    if kind == "shared":
        return rng.poisson(mean * np.exp(-0.5 * data.eval("(sex == 'm') * surface"))), {
            "exposure": "n"
        }
    counts = rng.poisson(mean * (rng.gamma(6, 1 / 6, len(mean)) if "negative" in kind else 1))
    return counts * (rng.random(len(mean)) > 0.25), {"family": kind, "exposure": "n"}


@pytest.mark.parametrize(
    "kind",
    [*NEW_FAMILIES, "shared"],
)
def test_fit_agrees_with_the_chains(kind):
    data = table()
    data["cases"], options = responses(kind, data)
    formula = f"cases ~ x + rw1(time) + icar(area{', shared=sex' * (kind == 'shared')})"
    model = hymik.Model.from_formula(formula, data, graph_of(MAP), **options)
    fit, run = model.fit(), sampled(model, tune=200)
    pairs = [(getattr(run, name), getattr(fit, name)) for name in ("fixed", "predictor", "fitted")]
    for exact, approximate in (*pairs, *((run.effects[k], fit.effects[k]) for k in fit.effects)):
        assert_within_noise(exact, approximate["mean"], approximate["sd"], 0.03)
    # A median's standard error is 1.25 times a mean's.
    exact, approximate = run.hyperparameters, fit.hyperparameters
    errors = (exact["q500"] - approximate["q500"]).abs() / ((exact["q975"] - exact["q025"]) / 3.92)
    assert (errors < 0.1 + 5 / np.sqrt(exact["ess_bulk"])).all()
