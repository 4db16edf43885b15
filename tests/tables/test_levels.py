"""The order of a walk's levels is read from the column, and is never a guess."""

import numpy as np
import pandas as pd
import pytest

import hymik
from hymik._tables.frames import as_pandas
from hymik._tables.levels import read_steps


def shuffled(labels):
    return pd.Series(np.random.default_rng(0).permutation(labels * 3), name="band")


@pytest.mark.parametrize(
    "labels",
    [
        ["<1", "1-4", "5-14", "15 - 84", "85+"],
        ["< 1 year", "1-4 years", "5-14 years", "85 years and over"],
        ["Under 5", "5 to 9", "10 to 14", ">14"],
        ["Y_LT5", "Y5-9", "Y10-14", "Y_GE15"],
        ["(-inf, -2.5]", "(-2.5, -0.5]", "(-0.5, 0.25]", "(0.25, 10.0]", "(10.0, inf]"],
        ["-10 to -5", "-5 to 0", "0 to 5", "5+"],
        ["wave-1", "wave-2", "wave-10"],
        [0.1, 0.2, 0.3, 0.4],
    ],
    ids=str,
)
def test_bands_are_put_in_order(labels):
    column = shuffled(labels)
    levels = read_steps(column)
    assert list(levels.labels) == labels
    assert list(levels.labels[levels.codes]) == list(column)


@pytest.mark.parametrize(
    "labels",
    [
        ["6 months", "1 year", "18 months", "2 years"],
        ["500", "5,000", "10,000"],
        ["Q3 2019", "Q4 2019", "Q1 2020"],
        ["15/02/2020", "22/02/2020", "01/03/2020"],
        ["0-14", "15-64", "20-24"],
        ["0-4", "5-14", "Total"],
        ["low", "fair", "high"],
    ],
    ids=str,
)
def test_a_doubtful_order_is_refused(labels):
    with pytest.raises(hymik.InputError, match="ordered categorical"):
        read_steps(shuffled(labels))


def test_fractions_keep_a_step_without_rows():
    assert list(read_steps(shuffled([0.5, 1.0, 2.0])).labels) == [0.5, 1.0, 1.5, 2.0]


@pytest.mark.parametrize("values", [[0.5, 1.0, 1.7], [0.1, 0.2, 1.5, 3.1]])
def test_measurements_need_bins(values):
    with pytest.raises(hymik.InputError, match="bins="):
        read_steps(shuffled(values))


def test_an_enum_of_polars_keeps_its_order():
    polars, order = pytest.importorskip("polars"), ["low", "fair", "good", "high"]
    table = polars.DataFrame({"band": ["high", "low", "fair"]}, {"band": polars.Enum(order)})
    assert list(read_steps(as_pandas(table)["band"]).labels) == order
