"""Models that the data cannot identify are refused, and their neighbours are not."""

import re

import pytest

import hymik
from support.fitting import assert_matches_dense, fit_problem
from support.maps import ARCHIPELAGO, CONNECTED
from support.tables import example, simulate

free_trends = pytest.mark.parametrize("interaction", ["II", "IV"])


def no_rows(data, rows):
    return data[~rows]


def no_responses(data, rows):
    return data.assign(cases=data["cases"].mask(rows))


def early_zeros(data, rows):
    return all_zeros(data, rows)[~rows | (data["time"] < 2003)]


def late_zeros(data, rows):
    return all_zeros(data, rows)[~rows | (data["time"] > 2003)]


def middle_time_alone(data, rows):
    return data[~rows | (data["time"] == 2003)]


def all_zeros(data, rows):
    return data.assign(cases=data["cases"].mask(rows, 0))


def damaged(area_map, areas, damage, **options):
    data = simulate(area_map)
    data = damage(data, data["area"].isin(areas))
    return example(area_map, data, temporal="rw2", **options).held()


@free_trends
@pytest.mark.parametrize(
    "damage", [no_rows, no_responses, early_zeros, late_zeros, middle_time_alone]
)
@pytest.mark.parametrize(
    ("area_map", "areas"),
    [(CONNECTED, ["larch"]), (CONNECTED, ["birch", "larch"]), (ARCHIPELAGO, ["skye"])],
    ids=["one_area", "two_areas", "island"],
)
def test_unidentified_trends_are_refused_and_sc_fits(area_map, areas, damage, interaction):
    problem = damaged(area_map, areas, damage, interaction=interaction)
    with pytest.raises(hymik.InputError, match=r"(?i)\bsc\b") as refusal:
        fit_problem(problem)
    assert set(re.findall(r"\w+", str(refusal.value))) & set(area_map.areas) == set(areas)
    assert_matches_dense(problem.but(constraints="sc"))


@free_trends
def test_zeros_on_both_sides_of_the_middle_identify_a_trend(interaction, split):
    problem = damaged(CONNECTED, ["larch"], all_zeros, interaction=interaction)
    assert_matches_dense(problem, split=split)


@pytest.mark.parametrize("interaction", [None, "I", "III"])
def test_models_without_free_trends_accept_an_area_with_no_data(interaction):
    assert_matches_dense(damaged(CONNECTED, ["larch"], no_rows, interaction=interaction))


@pytest.mark.parametrize(
    ("times", "options"),
    [(1, {}), (1, {"temporal": "rw2"}), (2, {"temporal": "rw2"}), (2, {"trend": True})],
    ids=["rw1", "rw2_on_one", "rw2_on_two", "rw1_with_trend"],
)
def test_too_few_times_are_refused(times, options):
    with pytest.raises(hymik.InputError, match=r"(?i)time"):
        fit_problem(example(CONNECTED, simulate(CONNECTED, times), **options))
