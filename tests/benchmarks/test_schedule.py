"""The simulation of the core's schedule, from which the estimates for many cores come."""

import importlib

import numpy as np
import pytest


@pytest.fixture
def harness(importable):
    return lambda name: importlib.import_module(f"benchmarks.harness.{name}")


def test_a_panel_waits_only_when_it_needs_a_source(harness):
    schedule = harness("schedule")
    # Two leaves take 36 + 9 and 1 + 1/3 flops. The root then spends 48 on the first, 1 on the
    # second and 64/3 on itself.
    panels = np.array([[3, 4, 0], [1, 1, 1], [4, 0, 2]])
    tasks = schedule.factorisation(panels, np.array([[0, 2, 4, 4], [1, 2, 1, 1]]))
    assert schedule.duration(tasks, 1) == pytest.approx(45 + 4 / 3 + 48 + 1 + 64 / 3)
    assert schedule.duration(tasks, 3) == pytest.approx(45 + 48 + 1 + 64 / 3)
    # With the quick leaf first, its update is done while the slow leaf runs.
    tasks = schedule.factorisation(panels, np.array([[1, 2, 1, 1], [0, 2, 4, 4]]))
    assert schedule.duration(tasks, 3) == pytest.approx(45 + 48 + 64 / 3)


def test_one_core_does_all_the_flops_of_a_real_plan(harness):
    cases, schedule = harness("cases"), harness("schedule")
    latent = harness("system").System.of(cases.simulated(cases.planar_map(200), 8).model()).latent
    for walk, flops in ((schedule.factorisation, 1), (schedule.selected_inverse, 2)):
        tasks = walk(*latent.plan.schedule())
        one, four = (schedule.duration(tasks, cores) for cores in (1, 4))
        assert one == pytest.approx(flops * latent.size.flops)
        assert one / 4 <= four < one
