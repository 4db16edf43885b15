"""Expected counts, case lists and populations in a second table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hymik
from hymik import InputError, InputWarning, count_cases, expected_counts
from hymik._cli import main

KEYS = ["area", "sex", "year"]
NAMES = {"response": "cases", "population": "people"}


@pytest.fixture
def counts():
    random = np.random.default_rng(2)
    cells = pd.MultiIndex.from_product(
        [["01", "02", "03"], ["f", "m"], range(2015, 2019)], names=KEYS
    )
    table = cells.to_frame(index=False).assign(people=random.integers(500, 900, 24))
    return table.assign(cases=random.poisson(2, 24) * (table["area"] != "02"))


@pytest.fixture
def listed(counts):
    rows = counts.loc[counts.index.repeat(counts["cases"])].sample(frac=1, random_state=0)
    days = np.random.default_rng(0).integers(0, 365, len(rows))
    dates = pd.to_datetime(rows["year"].astype(str)) + pd.to_timedelta(days, unit="D")
    return rows[["area", "sex"]].assign(date=dates.to_numpy())


def test_expected_counts_are_the_population_at_its_stratums_rate():
    columns = {"age": ["young", "old"] * 3, "people": [100, 10, 300, 30, 50, 20]}
    data = pd.DataFrame(columns | {"cases": [1, 6, 3, 2, np.nan, 4]}, index=list("uvwxyz"))
    found = expected_counts(data, **NAMES, strata="age")
    assert found.to_dict() == pytest.approx({"u": 1, "v": 2, "w": 3, "x": 6, "y": 0.5, "z": 4})
    assert_allclose(expected_counts(data, **NAMES), data["people"] * 16 / 460)


def test_expected_counts_sum_to_each_stratums_cases(counts):
    found = counts.assign(e=expected_counts(counts, **NAMES, strata=["sex", "year"]))
    sums = found.groupby(["sex", "year"])[["e", "cases"]].sum()
    assert_allclose(sums["e"], sums["cases"])


@pytest.mark.parametrize(
    ("sex", "cases", "message"),
    [
        ("Total", 1, "is a total"),
        (None, 1, "is missing"),
        ("F", 1, "nearly equal"),
        ("x", np.nan, "no rate"),
    ],
)
def test_a_stratum_without_a_rate_is_refused(counts, sex, cases, message):
    counts.loc[0, ["sex", "cases"]] = sex, cases
    with pytest.raises(InputError, match=message):
        expected_counts(counts, **NAMES, strata=["sex"])


def test_a_case_list_gives_the_table_that_it_was_made_of(counts, listed):
    people = counts.drop(columns="cases")
    found = count_cases(listed, people, area="area", time="date", step="year", strata="sex")
    found = found.rename(columns={"date": "year"})
    assert found[list(counts)].to_dict("list") == counts.to_dict("list")


@pytest.mark.parametrize(
    ("step", "period"), [("month", "M"), ("quarter", "Q"), ("week", "W"), ("day", "D")]
)
def test_each_step_has_its_cases_and_its_years_population(counts, listed, step, period):
    people = counts.drop(columns="cases")
    if step == "week":  # the first days of 2015 and the last of 2018 are in other years' weeks
        listed = listed[listed["date"].between("2015-01-05", "2018-12-30")]
    found = count_cases(listed, people, area="area", time="date", step=step, strata=["sex"])
    periods = listed["date"].dt.to_period(period)
    expected = periods.value_counts().reindex(pd.period_range(periods.min(), periods.max()))
    assert found.groupby("date", sort=False)["cases"].sum().tolist() == expected.fillna(0).tolist()
    years = found.assign(year=found["date"].str[:4].astype(int)).merge(counts, on=KEYS)
    assert years["people_x"].tolist() == years["people_y"].tolist()


def test_weeks_may_start_on_sunday():
    listed = pd.DataFrame(
        {"area": "a", "day": ["2025-12-27", "2025-12-28", "2026-01-03", "2026-01-04"]}
    )
    found = count_cases(listed, area="area", time="day", step="week", weeks="sunday")
    assert found.set_index("day")["cases"].to_dict() == {
        "2025-W52": 1,
        "2025-W53": 2,
        "2026-W01": 1,
    }


def test_a_list_may_carry_its_population_and_two_time_columns():
    columns = {
        "area": list("aab"),
        "year": [2020, 2020, 2021],
        "month": [12, 12, 2],
        "n": [7, 7, 9],
    }
    found = count_cases(pd.DataFrame(columns), "n", area="area", time=("year", "month"))
    assert found["cases"].tolist() == [2, 0, 0, 0, 0, 1]
    assert found["n"].tolist() == [7, 7, 7, 9, 9, 9]
    assert found["month"].tolist() == [12, 1, 2] * 2
    with pytest.raises(InputError, match=r"differs among the cases.*--population"):
        count_cases(pd.DataFrame(columns | {"n": [7, 8, 9]}), "n", area="area", time="year")


def test_no_case_is_lost_and_no_population_is_guessed(counts, listed):
    people, names = counts.drop(columns="cases"), {"area": "area", "time": "date", "step": "year"}
    with pytest.raises(InputError, match="several rows for one 'area', 'year'"):
        count_cases(listed, people, **names)
    with pytest.raises(InputError, match=r"no row for \('03', '[fm]'\)"):
        count_cases(listed, people[people["area"] != "03"], **names, strata="sex")
    with pytest.raises(InputError, match=r"no row for \('01', 'f', 2015\)"):
        count_cases(listed, people[1:], **names, strata="sex")
    with pytest.raises(InputError, match="is a total"):
        count_cases(
            listed, pd.concat([people, people[:4].assign(sex="All")]), **names, strata="sex"
        )


def test_the_command_line_fits_every_shape_of_one_table_alike(
    counts, listed, tmp_path, monkeypatch, capsys
):
    common = "--graph map.csv --area area --response cases --exposure people --out out"
    common += " --interaction none --integration mode --no-report --expected-counts sex"

    def risk(file, flags):
        assert main(["fit", file, *common.split(), *flags.split()]) == 0
        return hymik.read_table("out/risk.csv")["mean"]

    monkeypatch.chdir(tmp_path)
    Path("map.csv").write_text("area,neighbour\n01,02\n02,03\n")
    counts.to_csv("long.csv", index=False)
    listed.to_csv("list.csv", index=False)
    wide = counts.pivot(index=KEYS[:2], columns="year")
    wide["cases"].to_csv("cases.csv")
    wide["people"].to_csv("people.csv")
    wide.set_axis([f"{name}_{year}" for name, year in wide], axis=1).to_csv("both.csv")

    data = counts.assign(e=expected_counts(counts, **NAMES, strata="sex"))
    names = {"response": "cases", "area": "area", "time": "year", "exposure": "e"}
    model = hymik.Model(data, hymik.Graph.read("map.csv"), **names, interaction=None)
    expected = model.fit(integration="mode").risk["mean"]
    for file, flags in [
        ("long.csv", "--time year"),
        ("both.csv", "--time year --wide"),
        ("cases.csv", "--time year --wide --population people.csv"),
        ("list.csv", "--time date --case-list --step year --wide --population people.csv"),
        ("list.csv", "--time date --case-list --step year --population long.csv"),
    ]:
        assert_allclose(risk(file, flags), expected, rtol=1e-6)
    for file, time, flag in (("both.csv", "year", "--wide"), ("list.csv", "date", "--case-list")):
        assert main(["fit", file, *common.split(), "--time", time]) == 2
        assert flag in capsys.readouterr().err
    with pytest.raises(InputError, match="wide="):
        hymik.Model(wide["cases"].reset_index(), hymik.Graph.read("map.csv"), **names)


def test_a_mistyped_date_does_not_silently_add_years_of_zeros():
    listed = pd.DataFrame({"area": "a", "year": [2015, 2016, 2017] * 9 + [2006]})
    with pytest.warns(InputWarning, match="time 2006 in only row 27"):
        count_cases(listed, area="area", time="year")
