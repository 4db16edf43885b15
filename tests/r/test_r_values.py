"""Values as reticulate hands them over by itself. These need no R."""

import numpy as np
import pytest

import hymik

GRAPH = hymik.Graph.from_edges([(i, (i + 1) % 8) for i in range(8)])
COLUMNS = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}


@pytest.fixture(scope="module")
def data():
    return hymik.simulate(GRAPH, 8, exposure=20, seed=1).data


def with_na(values, dtype):
    return np.where(np.arange(len(values)) == 5, -(2**31), values).astype(dtype)


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_an_integer_na_is_missing(data, dtype):
    given = data.assign(cases=with_na(data["cases"], dtype))
    missing = data.assign(cases=data["cases"].mask(data.index == 5))
    ours, wanted = (hymik.Model(table, GRAPH, **COLUMNS).fit() for table in (given, missing))
    assert ours.predictor.equals(wanted.predictor)
    assert given["cases"].dtype == dtype
    with pytest.raises(hymik.InputError, match="'x' is missing in row 5"):
        hymik.Model(data.assign(x=with_na(data.index, dtype)), GRAPH, **COLUMNS, covariates="x")


def test_whole_numbers_may_be_floats(data):
    assert hymik.simulate(GRAPH, 8.0, exposure=20, seed=1.0, replicates=1.0).data.equals(data)
    model = hymik.Model(data.astype(float), GRAPH, **COLUMNS, season=4.0)
    fit = model.fit(threads=1.0)
    assert fit.season.index.tolist() == [1, 2, 3, 4]
    assert fit.temporal.index.dtype.kind == "i"
    assert fit.sample(10.0, seed=1.0).fixed.equals(fit.sample(10, seed=1).fixed)
    assert len(model.fit_partitioned(2.0, overlap=1.0, threads=1.0).pieces) == 2


def test_levels_that_are_whole_floats_are_named_as_integers(data):
    grouped = data.assign(group=data["time"] % 2 + 1.0)
    model = hymik.Model.from_formula("cases ~ icar(area, shared=group)", grouped, GRAPH)
    assert "loading_area[2] " in repr(model)


@pytest.mark.parametrize("season", [4.5, np.nan, np.inf, True])
def test_other_floats_are_no_whole_numbers(data, season):
    with pytest.raises(hymik.InputError, match="season must be a whole number"):
        hymik.Model(data, GRAPH, **COLUMNS, season=season)
