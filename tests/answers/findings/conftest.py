import pytest

from support.formulas.fitting import build_model
from support.formulas.tables import example
from support.formulas.terms import Lag, Offset, ar1, bym2, icar, iid, leroux, rw1, rw2

PROBLEMS = {
    "type IV": example("sex", "x", rw1("time"), icar("area"), rw1("time") * icar("area")),
    "no time": example("x", Offset("w"), bym2("area"), time=None, family="beta_binomial"),
    "no area": example(rw2("time"), rw1("tmin", bins=4), area=None, area_map=None),
    "neither": example(iid("group"), ar1("week"), area=None, time=None, family="known_variance"),
    "shared": example(icar("area", shared="sex"), "w" * iid("time"), family="hurdle_poisson"),
    "lags": example(Lag("tmin", 1), leroux("area"), family="zero_inflated_negative_binomial"),
}


@pytest.fixture(scope="session", params=PROBLEMS)
def problem(request):
    return PROBLEMS[request.param]


@pytest.fixture(scope="session")
def fit(problem):
    """At fixed hyperparameters, as the dense reference is."""
    return build_model(problem).fit(threads=1)


@pytest.fixture(scope="session")
def usual():
    """A Poisson fit with its table."""
    return build_model(PROBLEMS["type IV"], held=False).fit(threads=1), PROBLEMS["type IV"].data
