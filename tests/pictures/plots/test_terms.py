import numpy as np
import pytest

import hymik
from pictures import examples
from pictures.examples import AREAS, FORMULAS, drawn, written
from support.tolerance import assert_close


def ratios(fit, name):
    return np.exp(fit.effects[name]["q500"])


@pytest.mark.parametrize("case", FORMULAS, ids=lambda case: case[0])
def test_every_term_and_parameter_has_a_picture(case):
    fit = written(*case)
    pictures = [fit.plot.effect(name) for name in fit.effects]
    for axes in [*pictures, fit.plot.hyperparameters(), fit.plot.fixed()]:
        assert all(ax.has_data() for ax in np.ravel(drawn(axes)))


def test_steps_make_a_curve_and_labels_a_ranking():
    fit = written(*FORMULAS[1])
    x, y = fit.plot.effect("x").lines[0].get_data()
    assert_close(x, fit.effects["x"].index)
    assert_close(y, ratios(fit, "x"))
    ax, ranked = fit.plot.effect("site"), ratios(fit, "site").sort_values(ascending=False)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(ranked.index)
    assert_close(ax.lines[0].get_xdata(), ranked)


def test_each_copy_has_its_own_map_or_curve():
    fit = written(*FORMULAS[4])
    for ax in fit.plot.effect("area_sex"):
        expected = ratios(fit, "area_sex").xs(ax.get_title(), level="sex")
        assert_close(ax.collections[0].get_array(), expected)
    assert fit.plot.effect("area_sex", at={"sex": "f"}).get_title() == "f"
    fit = written(*FORMULAS[6])
    for ax, area in zip(fit.plot.effect("year_area"), AREAS, strict=True):
        assert_close(ax.lines[0].get_ydata(), ratios(fit, "year_area").xs(area, level="area"))


def test_a_product_of_three_is_a_heat_map_for_each_level_of_the_smallest():
    fit = written(*FORMULAS[7])
    for ax in fit.plot.effect("year_area_sex"):
        expected = ratios(fit, "year_area_sex").xs(ax.get_title(), level="sex").unstack("year")
        assert_close(ax.images[0].get_array(), expected.loc[AREAS])


def test_a_linear_lag_is_drawn_through_its_coefficients():
    fit = written(*FORMULAS[5])
    first, last = fit.fixed.loc[["x[lag 0]", "x[lag 2]"], "mean"]
    assert_close(
        np.log(fit.plot.effect("lag(x)").lines[0].get_ydata()), np.linspace(first, last, 3)
    )


def test_a_lag_surface_is_the_natural_spline_through_its_coefficients():
    from scipy.interpolate import CubicSpline

    fit, x = written(*FORMULAS[4]), examples.table()["x"]
    nodes = np.vstack([np.zeros(3), fit.fixed["mean"].to_numpy()[1:].reshape(2, 3)])
    by_lag = CubicSpline([0, 1, 3], nodes, axis=1, bc_type="natural")(range(4))
    surface = CubicSpline([x.min(), 0, x.max()], by_lag, bc_type="natural")
    image = drawn(fit.plot.effect("lag(x)")).images[0].get_array()
    assert_close(
        np.log(image),
        surface(np.linspace(x.max(), x.min(), len(image))) - surface(x.quantile(0.5, "lower")),
    )


def test_without_time_there_is_one_map_and_without_areas_one_trend():
    fit = written(*FORMULAS[0])
    rates = fit.aggregate("area")["q500"]
    assert_close(fit.plot.risk().collections[0].get_array(), rates, rtol=0.01, atol=0)
    fit = written("ar1(year)", None)
    assert_close(fit.plot.trends().lines[0].get_ydata(), fit.risk["q500"])


@pytest.mark.parametrize(
    ("case", "call", "message"),
    [
        (0, lambda plot: plot.effect("aera"), "Did you mean 'area'"),
        (0, lambda plot: plot.effect("age", at={"sex": "f"}), "no column 'sex'"),
        (0, lambda plot: plot.effect("age", at={"age": 1}), "Leave one out"),
        (0, lambda plot: plot.risk(2001), "no time"),
        (0, lambda plot: plot.trends(), "time="),
        (0, lambda plot: plot.temporal(), "plot.effect"),
        (1, lambda plot: plot.risk(), "needs areas"),
        (1, lambda plot: plot.trends("a"), "no areas"),
        (4, lambda plot: plot.effect("area_sex", at={"sex": "z"}), "not one of"),
    ],
)
def test_what_a_model_lacks_is_explained(case, call, message):
    with pytest.raises(hymik.InputError, match=message):
        call(written(*FORMULAS[case]).plot)
