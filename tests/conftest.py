from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings

from hymik._methods import solvers

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and R-INLA's answers, which the project may not redistribute."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public data sets are not in ../shared")
    return folder


@pytest.fixture(params=["per_area", "per_time"])
def split(request):
    return request.param


@pytest.fixture(params=[("rw1", "gc"), ("rw2", "gc"), ("rw2", "sc")], ids="-".join)
def walk(request):
    """The options for each distinct pairing of a random walk and a set of constraints."""
    temporal, constraints = request.param
    return {"temporal": temporal, "constraints": constraints}


@pytest.fixture(params=["direct", "windows"])
def finish(request, monkeypatch):
    """What a fit on the multigrid ends with, whatever the two would cost."""
    forecast, cost = solvers.forecast, 0.0 if request.param == "windows" else float("inf")
    monkeypatch.setattr(solvers, "forecast", lambda *given: replace(forecast(*given), windows=cost))
    return request.param
