"""The public names and parameters, as `signatures.json` holds them."""

import inspect
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import hymik
from hymik import gmrf, priors
from promises import inputs


def parameters(function):
    """Each parameter's name and kind, and then its default's repr if it has one."""
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in inspect.signature(function).parameters.values()
    ]


def _fit_in_pieces():
    with ThreadPoolExecutor(1) as pool:
        return _model().fit_partitioned("side", 1, pool)


def _sample():
    with inputs.ignoring(hymik.ConvergenceWarning):
        return _model().mcmc(draws=20, tune=20, chains=2, seed=1)


def _model():
    return inputs.model(["tau_temporal", "tau_spatial", "tau_interaction"])


# An object of each class, since some attributes are not on the class itself.
EXAMPLES = {
    "hymik": lambda: hymik,
    "hymik.Graph": inputs.graph,
    "hymik.Model": _model,
    "hymik.Fit": lambda: _model().fit(),
    "hymik.Draws": lambda: _model().fit().sample(2, seed=1),
    "hymik.Plots": lambda: _model().fit().plot,
    "hymik.PartitionedFit": _fit_in_pieces,
    "hymik.SampledFit": _sample,
    "hymik.Simulation": lambda: hymik.simulate(inputs.graph(), 3, seed=1),
    "hymik.gmrf": lambda: gmrf,
    "hymik.gmrf.Cholesky": lambda: gmrf.Cholesky(np.eye(2)),
    "hymik.gmrf.ConstrainedGaussian": lambda: gmrf.ConstrainedGaussian(np.eye(2), np.ones(2)),
    "hymik.priors": lambda: priors,
    "hymik.priors.Beta": lambda: priors.Beta(),
    "hymik.priors.Fixed": lambda: priors.Fixed(1),
    "hymik.priors.Gamma": lambda: priors.Gamma(1, 1),
    "hymik.priors.LogitNormal": lambda: priors.LogitNormal(),
    "hymik.priors.Normal": lambda: priors.Normal(),
    "hymik.priors.PCPhi": lambda: priors.PCPhi(),
    "hymik.priors.PCPrecision": lambda: priors.PCPrecision(),
    "hymik.priors.PCSize": lambda: priors.PCSize(),
}
