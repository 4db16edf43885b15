import pytest


@pytest.fixture(params=["per_area", "per_time"])
def split(request):
    return request.param


@pytest.fixture(params=[("rw1", "gc"), ("rw2", "gc"), ("rw2", "sc")], ids="-".join)
def walk(request):
    """The options for each distinct pairing of a random walk and a set of constraints."""
    temporal, constraints = request.param
    return {"temporal": temporal, "constraints": constraints}
