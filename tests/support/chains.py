"""What the tests of MCMC share."""

import warnings

import numpy as np
import pytest
from scipy.special import ndtri

import hymik


def sampled(model, seed=1, **options):
    """A run that may be too short for the verdict. The tests allow for its effective sizes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hymik.ConvergenceWarning)
        return model.mcmc(**{"tune": 300, "chains": 2, "threads": 1, "seed": seed} | options)


def assert_within_noise(table, mean, sd, slack=0.0, least=200):
    """Four standard errors. That of an sd is near 1/√(2n), and n is near half the tail's ESS."""
    assert table[["ess_bulk", "ess_tail"]].min(axis=None) > least
    errors = (table["mean"] - mean).abs() / sd - 4 / np.sqrt(table["ess_bulk"])
    assert errors.max(skipna=False) <= slack
    errors = (table["sd"] / sd - 1).abs() - 4 / np.sqrt(table["ess_tail"])
    assert errors.max(skipna=False) <= slack


def median_errors(fit, run):
    """The normal score, among the draws, of each hyperparameter's fitted median."""
    draws = run._tables.trace.natural(run._tables.labels)
    return ndtri(np.mean(draws < fit.hyperparameters["q500"].to_numpy(), axis=(0, 1)))


def arviz():
    with warnings.catch_warnings():
        # ArviZ 0.x announces its next version when it is imported.
        warnings.simplefilter("ignore", FutureWarning)
        return pytest.importorskip("arviz")
