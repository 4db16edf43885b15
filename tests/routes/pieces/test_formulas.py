import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import hymik

MODE = {"integration": "mode", "threads": 1}


@pytest.fixture
def table(data):
    """Two sexes in each cell, and columns of every kind that a term can take."""
    both = pd.concat([data.assign(sex="f"), data.assign(sex="m")], ignore_index=True)
    noise = np.random.default_rng(2)
    return both.assign(
        cases=noise.poisson(both["cases"] * np.where(both["sex"] == "f", 1, 1.3)),
        decade=(both["time"] - both["time"].mean()) / 10,
        row=np.arange(len(both)),
        work=noise.permutation(both["area"]),
    )


@pytest.fixture
def formula(table, graph):
    def model(terms, **options):
        bands = hymik.Graph.from_edges([("west", "middle"), ("middle", "east")])
        structures = {"bands": bands, "other": graph, "eye": np.eye(len(graph))}
        names = {"area": "area", "time": "time", "exposure": "exposure"} | options
        return hymik.Model.from_formula(
            f"cases ~ {terms}", table, graph, structures=structures, **names
        )

    return model


@pytest.mark.filterwarnings("ignore:The lags reach back")
@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("x + sex + bym2(area)", {"time": None}),
        ("offset(decade) + lag(x, lags=1) + ar1(time):leroux(area)", {}),
        ("sex + icar(area, shared=sex) + rw2(x, bins=6)", {"family": "zero_inflated_poisson"}),
        ("decade:icar(area) + rw1(time, by=sex) + iid(row)", {}),
        ("x + icar(band, graph=bands) + rw2(time, by=band)", {}),
        ("x", {}),
    ],
)
def test_pieces_that_cover_the_map_give_the_exact_fit(formula, pool, terms, options):
    model = formula(terms, **options)
    exact, fit = model.fit(**MODE), model.fit_partitioned(2, 99, pool, **MODE)
    for name in ("risk", "predictor", "fitted"):
        assert_frame_equal(getattr(fit, name), getattr(exact, name), rtol=1e-7)
    assert_frame_equal(fit.fixed, exact.fixed.iloc[1:], rtol=1e-7)
    assert_series_equal(fit.exceedance(1.1), exact.exceedance(1.1), rtol=1e-7)
    assert "approximate" in str(fit)


def test_a_piece_is_the_same_formula_on_its_own_rows(formula, table, graph, pool):
    terms = "sex + x + icar(area) + iid(row) + rw2(time, by=band)"
    fit = formula(terms).fit_partitioned("band", 0, pool, **MODE)
    assert not fit.diagnostics["widened"]
    where = [i for i, area in enumerate(graph.areas) if area[-1] in "45"]
    part = hymik.Graph.from_adjacency(
        graph.adjacency[where][:, where], [graph.areas[i] for i in where]
    )
    east = table[table["band"] == "east"]
    names = {"time": "time", "exposure": "exposure"}
    alone = hymik.Model.from_formula(f"cases ~ {terms}", east, part, **names).fit(**MODE)
    assert_frame_equal(fit.fitted.loc[east.index], alone.fitted, rtol=1e-7)
    assert_frame_equal(fit.risk.loc[part.areas], alone.risk, rtol=1e-7)
    assert_frame_equal(fit.pieces["east"].effects["row"], alone.effects["row"], atol=1e-8)
    assert not fit.effects


def test_a_slope_that_is_a_free_trend_within_each_piece_is_missing(formula, table, pool):
    table["z"] = table["time"] * table["band"].map({"west": 1, "middle": 2, "east": -1})
    fit = formula("x + z + rw2(time) + icar(area)").fit_partitioned("band", 0, pool, **MODE)
    assert fit.fixed["mean"].isna().tolist() == [False, True]


def test_a_piece_grows_until_it_has_data_for_a_varying_slope(formula, table, pool):
    table["z"] = table["x"].where(table["band"] != "west", 0)
    fit = formula("z:iid(area)").fit_partitioned("band", 0, pool, **MODE)
    assert fit.diagnostics["widened"] == {"west": 4}


@pytest.mark.parametrize(
    ("terms", "options", "message"),
    [
        ("icar(area) + rw1(time):icar(area)", {}, r"rw1\(time\):icar\(area\).*effect of time"),
        ("bym2(area, by=sex)", {}, "effect of sex"),
        ("iid(area, by=sex, centre=True)", {}, "effect of sex"),
        ("icar(area, shared=sex)", {}, "effect of sex"),
        ("rw1(time) + x:icar(area)", {}, "effect of x"),
        ("rw1(time, shared=area)", {}, "loadings"),
        ("icar(area, graph=other)", {}, "another way"),
        ("generic(area, structure=eye)", {}, "another way"),
        ("icar(work)", {}, "'work' reaches"),
        ("rw2(time):icar(band, graph=bands)", {}, "free trend for each 'band'"),
        ("rw1(time)", {"area": None}, "has none"),
    ],
)
def test_a_term_that_cannot_be_cut_is_named(formula, terms, options, message):
    model = formula(terms, **options)
    with pytest.raises(hymik.InputError, match=message):
        model.fit_partitioned(2)
