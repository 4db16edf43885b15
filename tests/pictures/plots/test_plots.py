import sys

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid
from scipy.stats import expon

import hymik
from pictures import examples
from pictures.examples import AREAS, COVARIATE, INSIDE, TIMES, drawn
from support.tolerance import assert_close

matplotlib = pytest.importorskip("matplotlib")
pyplot = pytest.importorskip("matplotlib.pyplot")


def colour_at(ax, point):
    x, y = ax.transData.transform(point).astype(int)
    return np.asarray(ax.figure.canvas.buffer_rgba())[-y - 1, x] / 255


@pytest.mark.parametrize("shapes", ["polygons", "points"])
def test_each_area_is_painted_with_its_own_risk(shapes):
    fit = examples.fit(shapes)
    ax = drawn(fit.plot.risk(2002))
    (areas,) = ax.collections
    expected = areas.to_rgba(np.ma.masked_invalid(fit.risk["q500"].xs(2002, level="time")))
    assert_close([colour_at(ax, point) for point in INSIDE], expected, atol=0.005)
    assert_close(expected[2], matplotlib.colors.to_rgba("#9a9a9a"))
    assert_close(colour_at(ax, examples.LAKE), 1)
    if shapes == "polygons":
        assert_close(colour_at(ax, examples.SECOND_PART), expected[2], atol=0.005)


def test_relative_risks_share_one_logarithmic_scale_centred_on_one():
    axes = examples.fit().plot.risk()
    assert [ax.get_title() for ax in axes] == [str(time) for time in TIMES]
    (norm,) = {id(ax.collections[0].norm): ax.collections[0].norm for ax in axes}.values()
    assert_close(norm([1, 1 / 1.1]), [0.5, 1 - norm(1.1)])
    assert examples.fit().plot.risk(2003).collections[0].norm.vmax == norm.vmax


@pytest.mark.parametrize(
    ("family", "intercept", "name"),
    [("poisson", -9, "Rate per unit"), ("binomial", -1, "Probability"), ("gaussian", -5, "Mean")],
)
def test_other_risks_are_centred_on_the_overall_level(family, intercept, name):
    fit = examples.fit("polygons", family, intercept)
    rows = fit._tables.study.rows
    areas = drawn(fit.plot.risk(2001)).collections[0]
    level = rows.response.sum() / rows.exposure.sum()
    assert_close(areas.norm(level), 0.5)
    label = areas.colorbar.ax.get_ylabel()
    assert label.startswith(name)
    assert "overall level" in label
    shown = fit.plot.exceedance(time=2001).collections[0].get_array()
    assert_close(shown, fit.exceedance(level).xs(2001, level="time"))


def test_exceedance_draws_on_the_axes_given():
    fit, (figure, axes) = examples.fit(), pyplot.subplots(1, 2)
    assert list(fit.plot.exceedance(1.1, ax=axes)) == list(axes)
    assert pyplot.get_fignums() == [figure.number]
    for ax, time in zip(axes, [2001, 2006], strict=True):
        assert_close(ax.collections[0].get_array(), fit.exceedance(1.1).xs(time, level="time"))


def test_many_dates_are_thinned_evenly_and_found_by_any_spelling():
    days = tuple(pd.date_range("2020-01-01", periods=100))
    plot = examples.fit(times=days, interaction=None).plot
    shown = pd.to_datetime([ax.get_title() for ax in plot.risk()])
    assert (len(shown), shown[-1], len(set(np.diff(shown)))) == (12, days[-1], 1)
    for spelling in ("2020-01-05", days[4], days[4].date()):
        assert plot.risk(spelling).get_title() == "2020-01-05"
    assert len(drawn(plot.temporal()).lines[0].get_xdata()) == 100


def test_a_degree_of_longitude_is_half_as_long_at_sixty_north():
    ax = examples.fit("degrees").plot.spatial()
    assert ax.get_aspect() == 1
    assert_close(np.ptp(np.array(ax.collections[0].get_offsets()), axis=0), [6 / 2, 4])


def test_trends_show_medians_and_bands_under_plain_labels():
    fit = examples.fit()
    ax = drawn(fit.plot.trends(AREAS))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == AREAS
    assert_close(
        [line.get_ydata() for line in ax.lines[:6]], fit.risk["q500"].to_numpy().reshape(6, 6)
    )
    band, risk = ax.collections[0].get_paths()[0].vertices[:, 1], fit.risk.loc[AREAS[0]]
    assert_close(np.unique(band), np.unique(risk[["q025", "q975"]]))
    assert len(fit.plot.trends().get_legend().get_texts()) == 3


def test_effects_are_ratios_unless_the_family_is_gaussian():
    fit, gaussian = examples.fit(), examples.fit("polygons", "gaussian", -5)
    assert_close(fit.plot.temporal().lines[0].get_ydata(), np.exp(fit.temporal["q500"]))
    assert_close(gaussian.plot.temporal().lines[0].get_ydata(), gaussian.temporal["q500"])
    assert_close(fit.plot.spatial().collections[0].get_array(), np.exp(fit.spatial["q500"]))
    ax = drawn(fit.plot.interaction())
    assert [label.get_text() for label in ax.get_yticklabels()] == AREAS
    assert_close(ax.images[0].get_array()[4], np.exp(fit.interaction.loc[AREAS[4], "q500"]))


def test_priors_and_posteriors_are_densities_along_their_axes():
    fit = examples.fit(spatial="bym2")
    axes = {ax.get_xlabel(): ax for ax in drawn(fit.plot.hyperparameters())}
    assert list(axes) == list(fit.hyperparameters.index)
    assert {ax.get_xscale() for ax in axes.values()} == {"log", "linear"}
    for name, ax in axes.items():
        values, density = ax.lines[0].get_data()
        along = np.log(values) if ax.get_xscale() == "log" else values
        lower = values <= fit.hyperparameters.loc[name, "q500"]
        assert_close(trapezoid(density, along), 1, atol=0.01)
        assert_close(trapezoid(density[lower], along[lower]), 0.5, atol=0.03)
    tau, prior = axes["tau_temporal"].lines[1].get_data()
    assert_close(prior, expon(scale=1 / np.log(100)).pdf(tau**-0.5) * tau**-0.5 / 2)


def test_fixed_effects_and_pit():
    fit = examples.fit()
    ax = drawn(fit.plot.fixed())
    assert [label.get_text() for label in ax.get_yticklabels()] == [COVARIATE]
    assert_close(ax.collections[0].get_segments()[0][:, 0], fit.fixed.iloc[1][["q025", "q975"]])
    assert len(fit.plot.fixed(intercept=True).get_yticks()) == 2
    heights = [bar.get_height() for bar in fit.plot.pit(bins=4).patches]
    assert_close(heights, fit.check_pit(4)["density"])


def test_a_partitioned_fit_shows_each_piece():
    plot = examples.partitioned().plot
    labels = drawn(plot.hyperparameters())[0].get_yticklabels()
    assert {label.get_text() for label in labels} == {"<a>", "$b^$"}
    assert len(plot.risk()) == len(TIMES)
    assert len(plot.fixed().get_yticks()) == 1
    for missing in (plot.temporal, plot.spatial, plot.interaction):
        with pytest.raises(hymik.InputError, match="nothing to plot"):
            missing()


@pytest.mark.filterwarnings("ignore::hymik.ConvergenceWarning")
def test_a_sampled_fit_shows_its_draws():
    plot = examples.sampled().plot
    for ax in plot.hyperparameters():
        values, density = ax.lines[0].get_data()
        assert_close(trapezoid(density, np.log(values)), 1, atol=0.01)
    assert plot.exceedance(1, 2001).get_title() == "2001"


def test_noise_keeps_to_the_palest_colours():
    counts = np.random.default_rng(0).poisson(500, len(examples.table()))
    data = examples.table().assign(cases=counts, people=1e5)
    columns = {"response": "cases", "area": "area", "time": "year", "exposure": "people"}
    plot = hymik.Model(data, examples.graph(), **columns).fit(threads=1).plot
    for ax in (*plot.risk(), plot.spatial()):
        (areas,) = ax.collections
        assert np.abs(areas.norm(areas.get_array()) - 0.5).max() < 0.08


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: examples.fit(None).plot.risk(), "with_polygons"),
        (lambda: examples.fit().plot.risk(1999), "from 2001 to 2006"),
        (lambda: examples.fit().plot.risk([]), "empty"),
        (lambda: examples.fit().plot.risk(TIMES, pyplot.gca()), "needs 6 axes"),
        (lambda: examples.fit().plot.temporal("left"), "Matplotlib axes"),
        (lambda: examples.fit().plot.trends("Atlantis"), "no area 'Atlantis'"),
        (lambda: examples.fit().plot.pit(bins=0), "bins"),
    ],
)
def test_bad_requests_are_explained(call, message):
    with pytest.raises(hymik.InputError, match=message):
        call()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ModuleNotFoundError, match=r"\[plot\]"):
        examples.fit().plot.risk()
