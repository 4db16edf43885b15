import pytest


@pytest.fixture(scope="session", autouse=True)
def _needs_the_sampler():
    pytest.importorskip("nutpie")
