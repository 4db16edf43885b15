"""The reported means meet the constraints to 1e-8."""

import pytest

from support.fitting import assert_constraints_hold, fit_problem
from support.maps import ARCHIPELAGO
from support.tables import example, simulate

interactions = pytest.mark.parametrize("interaction", ["I", "II", "III", "IV"])


@interactions
@pytest.mark.parametrize("mean_correction", [False, True])
@pytest.mark.parametrize("trend", [False, True])
def test_at_fixed_hyperparameters(trend, mean_correction, interaction, walk, split):
    problem = example(ARCHIPELAGO, interaction=interaction, trend=trend, **walk).held()
    fit = fit_problem(problem, split=split, mean_correction=mean_correction)
    assert_constraints_hold(fit, problem)


@interactions
def test_after_integration(interaction, walk, split):
    problem = example(ARCHIPELAGO, simulate(ARCHIPELAGO, level=30), interaction=interaction, **walk)
    assert_constraints_hold(fit_problem(problem, split=split), problem)


@pytest.mark.parametrize("integration", ["mode", "ccd", "grid"])
def test_with_every_integration_rule(integration):
    data = simulate(ARCHIPELAGO, level=30)
    problem = example(ARCHIPELAGO, data, temporal="rw2", constraints="sc", jitter=1e-5)
    assert_constraints_hold(fit_problem(problem, integration=integration), problem)
