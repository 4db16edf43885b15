from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hymik import InputError, InputWarning
from hymik._tables.times import later_positions, time_positions

GRIDS = {
    "five years": pd.Index([1990, 1995, 2000, 2005]),
    "negative": pd.Index([-2, -1, 0, 1]),
    "days": pd.date_range("2020-02-27", periods=4),
    "seconds as the unit": pd.date_range("2020-02-27", periods=4, unit="s"),
    "weeks at noon": pd.date_range("2020-12-21 12:00", periods=4, freq="7D"),
    "four weeks": pd.date_range("2021-02-01", periods=4, freq="28D"),
    "summer time": pd.date_range("2021-03-27", periods=4, tz="Europe/Oslo"),
    "month starts": pd.date_range("2020-01-01", periods=4, freq="MS"),
    "month ends": pd.date_range("2019-12-31", periods=4, freq="ME"),
    "quarter ends": pd.date_range("2020-06-30", periods=4, freq="QE"),
    "years": pd.date_range("2019-01-01", periods=4, freq="YS"),
    "the 15th": pd.Index([date(2020, month, 15) for month in range(1, 5)]),
    "the 30th": pd.Index(["2020-12-30", "2021-01-30", "2021-02-28", "2021-03-30"]),
    "periods": pd.period_range("2020Q3", periods=4, freq="Q-MAR"),
    "weekly periods": pd.period_range("2020-12-21", periods=4, freq="W"),
    "text days": pd.Index(["2020-12-30", "2020-12-31", "2021-01-01", "2021-01-02"]),
    "text clock": pd.Index([f"2020-0{month}-01T00:00:00Z" for month in range(1, 5)]),
    "text unpadded": pd.Index(["2020/11/1", "2020/12/1", "2021/1/1", "2021/2/1"]),
    "text months": pd.Index(["2001-11", "2001-12", "2002-01", "2002-02"]),
    "text months unpadded": pd.Index(["2001M11", "2001M12", "2002M1", "2002M2"]),
    "text quarters": pd.Index(["2020Q3", "2020Q4", "2021Q1", "2021Q2"]),
    "financial years": pd.Index(["2010-11", "2011-12", "2012-13", "2013-14"]),
    "periods of years": pd.Index(["1990-1994", "1995-1999", "2000-2004", "2005-2009"]),
    "text week 53": pd.Index(["2020-W51", "2020-W52", "2020-W53", "2021-W01"]),
}


def place(values, **options):
    return time_positions(pd.Series(values, name="when", **options))


@pytest.mark.parametrize("categorical", [False, True])
@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_an_empty_step_gets_a_label_like_the_users(grid, categorical):
    positions, times = place(grid[[3, 0, 1, 3]], dtype="category" if categorical else None)
    assert positions.tolist() == [3, 0, 1, 3]
    assert (times.tolist(), times.dtype, times.name) == (grid.tolist(), grid.dtype, "time")


@pytest.mark.parametrize("values", [["10", "8", "07"], [10.0, 8.0, 7.0], [10, "8.0", 7.0]])
def test_whole_numbers_of_any_type_count_as_integers(values):
    positions, times = place(values)
    assert positions.tolist() == [3, 1, 0]
    assert (times.tolist(), times.dtype) == ([7, 8, 9, 10], "int64")


@pytest.mark.parametrize("value", [2020, "2020-03-04", "2020Q1"])
def test_one_time_is_a_grid(value):
    assert place([value, value])[1].tolist() == [value]


def test_working_days_lie_on_a_daily_grid():
    assert len(place(pd.bdate_range("2021-03-01", "2021-03-26"))[1]) == 26


@given(
    start=st.dates(date(1990, 1, 1), date(2030, 1, 1)),
    frequency=st.sampled_from(["D", "W", "MS", "ME", "QS", "YE"]),
    order=st.permutations(range(12)),
    gone=st.sets(st.integers(2, 10), max_size=3),
)
def test_any_calendar_grid_is_recovered_from_shuffled_rows(start, frequency, order, gone):
    grid = pd.date_range(start, periods=12, freq=frequency).strftime("%Y-%m-%d")
    kept = [step for step in order if step not in gone]
    positions, times = place(grid[kept])
    assert positions.tolist() == kept
    assert times.tolist() == grid.tolist()


def test_a_grid_needs_no_two_neighbouring_steps():
    assert place([2000, 2002, 2005, 2009])[0].tolist() == [0, 2, 5, 9]


@pytest.mark.parametrize(
    ("values", "steps"),
    [
        ([1900, *range(2000, 2005)], 105),
        (
            [*pd.date_range("2015-06-01", periods=30), *pd.date_range("2020-06-01", periods=30)],
            1857,
        ),
        (
            [day for year in range(2011, 2015) for day in pd.date_range(f"{year}-07", periods=9)],
            1105,
        ),
    ],
)
def test_a_series_with_long_real_gaps_is_kept_with_a_notice(values, steps):
    with pytest.warns(InputWarning, match="no rows in the .* steps between"):
        assert len(place(values * 3)[1]) == steps


MONTHS = [f"2020-{month:02}-01" for month in range(1, 7)]
WEEKS = [f"2021-03-{day:02}" for day in (1, 8, 15, 22, 29)]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([2000, 2005, 2010, 2013, 2020, 2025], r"time 2013 \(row 3\) off the regular grid"),
        ([2019, 2020, 20210, 2022], r"time 20210 \(row 2\) so far .* 18,188 steps"),
        ([2019, 202, 2021, 2022], r"time 202 \(row 1\) so far"),
        ([1, 2, 10**17], "so far"),
        ([*range(2000, 2010)] * 5 + [2091], r"time 2091 \(row 50\) so far"),
        (["2020-01-16", "2020-02-15", "2020-03-17", "2020-04-14"], "off the regular grid"),
        ([*range(0, 600, 60), 61], r"time 61 \(row 10\) out of step"),
        ([202011, 202012, 202101], "dates without separators"),
        ([20200130, 20200131, 20200201], "dates without separators"),
        ([*MONTHS, "2020-07-02"], r"time '2020-07-02' \(row 6\) off the monthly grid"),
        ([*MONTHS, "2020-03-02"], r"time '2020-03-02' \(row 6\) off the monthly grid"),
        ([*MONTHS, "2200-07-01"], "time '2200-07-01' .* so far"),
        ([*WEEKS, "2021-03-09"], r"time '2021-03-09' \(row 5\) off the weekly grid"),
        ([*WEEKS, "2021-03-30", "2021-04-06", "2021-04-13"], "mostly weeks apart"),
        ([*(f"201{y}-01-01" for y in range(4)), "2011-02-01"], "off the yearly grid"),
        (["03/04/2020", "04/04/2020"], "found '03/04/2020'.*year first.*--day-first"),
        (["2021-02-28", "2021-02-30"], r"row 1 \(found '2021-02-30'\)"),
        (["2021-W52", "2021-W53"], r"row 1 \(found '2021-W53'\)"),
        ([1.0, 1.5, 2.0], r"row 1 \(found 1.5\)"),
        ([1.0, float("inf")], r"row 1 \(found inf\)"),
        ([True, False], "neither an integer"),
        (["2020-01", "2020-02", "2020Q2"], "another kind in row 2"),
        (["2020-01", "2020-1"], "several labels for one month"),
        (pd.date_range("2020-01-01", periods=3, freq="h"), "several labels for one day"),
        (pd.to_datetime(["2020-01-01", None]), "missing in row 1"),
    ],
)
def test_times_off_a_regular_grid_are_named(values, message):
    with pytest.raises(InputError, match=message):
        place(values)


QUARTERS = [(year, quarter) for year in (2015, 2016) for quarter in range(1, 5)]
MONTH_STARTS = pd.date_range("2015-01-01", periods=24, freq="MS")
TURN = pd.date_range("2015-12-20", periods=20)


@pytest.mark.parametrize(
    ("values", "form"),
    [
        ([20151, 20152, 20153, 20154, 20161], "%Y%q"),
        ([20151, 20152, 20161, 20162], "%Y%q"),
        ([f"{year}0{quarter}" for year, quarter in QUARTERS], "%Y%q"),
        ([f"{year % 100}{quarter}" for year, quarter in QUARTERS], "%y%q"),
        ([1511, 1512, 1601], "%y%m"),
        ([911, 912, 1001, 1002], "%y%m"),
        ([1506, 1507, 1606, 1607, 1706, 1707], "%y%m"),
        ([1651, 1652, 1701, 1702], "%y%V"),
        ([100 * year + week for year in (15, 16) for week in range(54)], "%y%V"),
        ([10 * year + part for year in (2015, 2016) for part in range(1, 7)], "%Y%q"),
        ([202152, 202153, 202201], "%Y%V"),
        ([f"{day.year}{day.month}" for day in MONTH_STARTS], "%Y%m"),
        *((MONTH_STARTS.strftime(form), form) for form in ("%Y%m", "%y%m", "%m%y", "%m%Y")),
        *((TURN.strftime(form), form) for form in ("%Y%j", "%y%m%d", "%d%m%Y", "%Y%m%d")),
    ],
)
def test_a_calendar_code_is_refused_with_its_format(values, form):
    with pytest.raises(InputError, match=f"without separators.*--date-format '{form}'"):
        place([int(value) for value in values])


@given(
    st.sampled_from([1, 95, 195, 1895, 1995, 2005, 20145]), st.sets(st.integers(1, 18), max_size=5)
)
def test_years_and_counts_with_a_few_gaps_are_no_code(start, gone):
    steps = [step for step in range(20) if step not in gone]
    assert place([start + step for step in steps])[0].tolist() == steps


@pytest.mark.parametrize(
    "years", [[1951, 2001, 2011], [1901, 1911, 1931, 1951], [2001, 2002, 2011]]
)
def test_census_years_are_no_code(years):
    positions, times = place(years)
    assert times[positions].tolist() == years


def test_weeks_start_on_sunday_if_a_week_53_shows_it():
    weeks = ["2025-W51", "2025-W52", "2025-W53", "2026-W01"]
    positions, times = place([weeks[3], *weeks[:2], weeks[2]])
    assert (positions.tolist(), times.tolist()) == ([3, 0, 1, 2], weeks)
    # ISO's 2026 has 53 weeks, and the other calendar's has 52.
    assert later_positions(pd.Series(["2027-W01"]), times).tolist() == [55]
    assert later_positions(pd.Series(["2025-W53"]), times[:2]).tolist() == [2]
    assert later_positions(pd.Series(["2026-W01"]), times[:2]).tolist() == [2]
    assert later_positions(pd.Series(["2026-W01"]), times[:2], "sunday").tolist() == [3]
    with pytest.raises(InputError, match=r"another calendar.*--weeks"):
        place([*weeks, "2026-W53"])


def test_an_empty_week_53_that_sundays_calendar_lacks_gets_a_notice():
    weeks = pd.Series(["2015-W51", "2015-W52", "2016-W01"])
    with pytest.warns(InputWarning, match="--weeks 'sunday'"):
        assert time_positions(weeks)[0].tolist() == [0, 1, 3]
    assert time_positions(weeks, "sunday")[0].tolist() == [0, 1, 2]
    assert time_positions(weeks, "iso")[0].tolist() == [0, 1, 3]
