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
