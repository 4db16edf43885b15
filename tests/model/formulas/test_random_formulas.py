"""Random formulas, on random maps with islands and missing rows, equal the dense calculation."""

from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hymik
from support.formulas.dense import DenseFormula
from support.formulas.fitting import assert_fit_matches, assert_responses_match, build_model
from support.formulas.tables import FAMILIES, NEW_FAMILIES, example, table
from support.formulas.terms import Call, Offset, Term, Trend
from support.maps import Map

# Among so many random tables with gaps, one now and then looks as if its small counts were cut.
pytestmark = pytest.mark.filterwarnings("ignore:Column .cases. has .* counts of")

SPATIAL, ORDERED = ["icar", "bym2", "bym", "leroux", "iid"], ["rw2", "rw1", "ar1", "ar2", "iid"]
CALLS = {
    "area": [(kind, {}) for kind in SPATIAL],
    "time": [(kind, {}) for kind in ORDERED] + [("rw1", {"period": 3})],
    "age": [(kind, {}) for kind in ORDERED]
    + [("rw2", {"cyclic": True})]
    + [("generic", {"structure": name}) for name in ("definite", "curvature")],
    "tmin": [("rw2", {"bins": 4}), ("rw1", {"bins": 3})],
    "group": [("iid", {}), ("generic", {"structure": "labelled"})],
}
COVARIATES = ["x", "sex", "age", "tmin", Trend("time"), Offset("0.2 * w")]


def rarely(value):
    return st.sampled_from([None, None, None, value])


@st.composite
def maps(draw):
    """The last area is an island, and the first two are neighbours."""
    areas = tuple(draw(st.permutations("abcdef"))[: draw(st.integers(4, 6))])
    edges = draw(st.sets(st.sampled_from(list(combinations(areas[:-1], 2)))))
    return Map(areas, tuple(sorted(edges | {areas[:2]})))


@st.composite
def terms(draw, name):
    columns = draw(st.permutations(list(CALLS)))[: draw(st.sampled_from([2, 1, 2, 1, 3]))]
    calls = [(*draw(st.sampled_from(CALLS[column])), column) for column in columns]
    kinds = {kind for kind, _, _ in calls}
    options = {"name": name, "by": draw(rarely("sex")) if len(calls) < 3 else None}
    # Whether a flat slope times a loading is shared with another term depends on the loading.
    if not options["by"] and not kinds & {"rw2", "generic"}:
        options["shared"] = draw(rarely("sex"))
    if not kinds & {"bym", "bym2"}:
        options["centre"] = draw(rarely(True))
    options = {key: value for key, value in options.items() if value}
    holder = draw(st.sampled_from(columns))
    calls = [Call(kind, c, own | options if c == holder else own) for kind, own, c in calls]
    return Term(tuple(calls), draw(rarely(("w",))) or ())


@st.composite
def problems(draw, families):
    area_map, seed = draw(maps()), draw(st.integers(0, 2**16))
    missing = draw(st.sampled_from([0.05, 0.15]))
    data = table(area_map, draw(st.integers(5, 7)), missing=missing, seed=seed)
    parts = [draw(terms(f"term{i}")) for i in range(draw(st.sampled_from([2, 3, 1])))]
    parts += draw(st.lists(st.sampled_from(COVARIATES), max_size=3, unique=True))
    return example(
        *draw(st.permutations(parts)),
        data=data,
        area_map=area_map,
        family=draw(st.sampled_from(families)),
        constraints=draw(st.sampled_from(["gc", "sc"])),
        scale=draw(st.booleans()),
        jitter=draw(rarely(0.05)) or 0.0,
        seed=seed,
    )


routes = st.sampled_from(
    [{"split": "auto"}, {"split": "per_area"}, {"split": "per_time"}, {"method": "kriging"}]
)


def check(problem, route, mean_correction):
    dense = DenseFormula(problem)
    if not dense.identified:
        with pytest.raises(hymik.InputError):
            build_model(problem)
        return
    try:
        model = build_model(problem)
    except hymik.InputError:
        if dense.has_slope_without_data:
            return
        raise
    fit = model.fit(mean_correction=mean_correction, **route)
    assert_fit_matches(fit, dense, mean_correction)
    assert_responses_match(fit, dense, mean_correction)


@settings(max_examples=60)
@given(problems([name for name in FAMILIES if name not in NEW_FAMILIES]), routes, st.booleans())
def test_with_the_plain_families(problem, route, mean_correction):
    check(problem, route, mean_correction)


@settings(max_examples=25)
@given(problems(NEW_FAMILIES), routes, st.booleans())
def test_with_the_other_families(problem, route, mean_correction):
    check(problem, route, mean_correction)
