import pandas as pd
import pytest

from hymik import InputError, InputWarning, read_table

DAYS = pd.date_range("2020-12-07", periods=6, freq="7D")
MONTHS = pd.date_range("2020-10-01", periods=6, freq="MS")


@pytest.fixture
def read(tmp_path):
    def read(texts, time="when", **options):
        pd.DataFrame({"area": "a", "when": texts}).to_csv(tmp_path / "t.csv", index=False)
        return read_table(tmp_path / "t.csv", time=time, **options)["when"].tolist()

    return read


@pytest.mark.parametrize(
    ("times", "clean", "spellings"),
    [
        (DAYS, "%Y-%m-%d", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d"]),
        (DAYS, "%Y-%m-%d", ["%d %b %Y", "%B %d, %Y", "%d%b%Y", "%d-%m-%Y 00:00", "%G-W%V-%u"]),
        (DAYS, "%G-W%V", ["%G-W%V", "%GW%V", "%G week %V", "w%V/%G"]),
        (MONTHS, "%Y-%m", ["%m/%Y", "%b %Y", "%Y-%B"]),
    ],
)
def test_other_spellings_give_the_iso_form(read, times, clean, spellings):
    for spelling in spellings:
        assert read(times.strftime(spelling)) == times.strftime(clean).tolist()


@pytest.mark.parametrize(
    ("text", "options", "clean"),
    [
        ("03/04/2020", {"day_first": True}, "2020-04-03"),
        ("03/04/2020", {"day_first": False}, "2020-03-04"),
        ("03/04/20", {"date_format": "%d/%m/%y"}, "2020-04-03"),
        ("Jan-20", {"date_format": "%b-%y", "time": None}, "2020-01"),
        ("202012", {"date_format": "%Y%m"}, "2020-12"),
        ("202053", {"date_format": "%Y%V"}, "2020-W53"),
        ("2020-10", {"date_format": "%Y-%U"}, "2020-03-08"),
        ("43924", {"date_format": "excel"}, "2020-04-03"),
        ("Q2 2020", {}, "2020Q2"),
        ("03/04/2020", {"time": None}, "03/04/2020"),
        ("20200403", {"time": None}, 20200403),
    ],
)
def test_the_options_settle_a_date(read, text, options, clean):
    assert read([text], **options) == [clean]


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        (["01/01/2020", "03/04/2020"], {}, "'03/04/2020' .*line 3.* ambiguous.*--day-first"),
        (["13/04/2020", "04/14/2020"], {}, "day first, but '04/14/2020' has the month"),
        (["202152", "202153"], {"date_format": "%G%V"}, "'202153' .*line 3.* does not fit"),
        (["202012"], {"date_format": "%Y%m", "time": None}, "name the column in time="),
    ],
)
def test_a_date_is_never_guessed(read, texts, options, message):
    with pytest.raises(InputError, match=message):
        read(texts, **options)


def test_a_spreadsheets_day_numbers_get_a_notice(read):
    with pytest.warns(InputWarning, match="--date-format 'excel'"):
        assert read([43924, 43925]) == [43924, 43925]


@pytest.mark.parametrize(
    "names",
    [
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "Jänner Feb März Apr Mai Juni Juli Aug Sep Okt Nov Dezember",
        "JAN FEB MRZ APR MAY JUN JUL AUG SEP OCT NOV DEC",
    ],
)
def test_months_are_read_in_five_languages(read, names):
    months = [f"2010-{month:02}" for month in range(1, 13)]
    for spelling in ("{} 2010", "{} de 2010", "2010/{}", "{}-10", "{} '10"):
        assert read([spelling.format(name) for name in names.split()]) == months
    days = [f"{month}-03" for month in months]
    assert read([f"3. {name} 2010" for name in names.split()]) == days
    assert read([f"03-{name}-10" for name in names.split()], date_format="%d-%b-%y") == days


def test_a_short_year_is_read_unless_it_could_be_a_day(read):
    assert read(["Dec-99", "Jan-00"]) == ["1999-12", "2000-01"]
    for frequency, count in (("D", 3), ("D", 60), ("D", 365), ("7D", 52)):
        with pytest.raises(InputError, match=r"a year or a day.*--date-format '%b-%y'"):
            read(pd.date_range("2021-01-01", periods=count, freq=frequency).strftime("%b-%d"))


@pytest.mark.parametrize("code", ["%U", "%W"])
def test_numbered_weeks_are_strftimes_and_are_never_pooled(read, code):
    days = pd.date_range("2015-01-01", "2030-01-01", freq="W-SUN" if code == "%U" else "W-MON")
    assert read(days.strftime(f"%Y{code}"), date_format=f"%Y{code}") == days.astype(str).tolist()
    with pytest.raises(InputError, match=r"'202553'.*does not fit.*write %V"):
        read([202552, 202553, 202601], date_format=f"%Y{code}")
    with pytest.raises(InputError, match="two parts of the week"):
        read([202552, 202600, 202601], date_format=f"%Y{code}")


def test_sundays_week_53_and_coded_quarters_are_read(read):
    assert read([202553, 202601], date_format="%Y%V") == ["2025-W53", "2026-W01"]
    assert read(["SE 53/2025", "2026-EW01"]) == ["2025-W53", "2026-W01"]
    assert read([20154, 20161], date_format="%Y%q") == ["2015Q4", "2016Q1"]
    assert read([912, 1001], date_format="%y%m") == ["2009-12", "2010-01"]
    assert read([112015, 12016], date_format="%m%Y") == ["2015-11", "2016-01"]
