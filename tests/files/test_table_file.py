import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hymik import InputError, InputWarning, read_table
from hymik._files.escaping import escape, unescape
from support.observing import take

CLEAN = "area,cases,people\n01001,1500,1234.5\nNA,,0.25\nTromsø,0,7\n"
GERMAN = "area;cases;people\n01001;1.500;1.234,5\nNA;;0,25\nTromsø;0;7\n"
SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", " , ").replace("01001", '"01001"'),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "title": "Cases by area\n" + CLEAN,
    "from R": '"","area","cases","people"\n"1","01001",1500,1234.5\n"2","NA",NA,.25\n3,Tromsø,0,7',
    "decimal commas": GERMAN,
    "declared": "sep=;\n" + GERMAN,
    "thousands": CLEAN.replace("1500", '"1,500"').replace("1234", "1\u00a0234"),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "counts.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    table = read(content)
    assert table.columns.tolist() == ["area", "cases", "people"]
    assert table["area"].tolist() == ["01001", "NA", "Tromsø"]
    assert_array_equal(table["cases"], [1500, np.nan, 0])
    assert table["people"].tolist() == [1234.5, 0.25, 7]


@pytest.mark.parametrize(("last", "value"), [("2", 2), ("1 000.5", 1000.5), ("null", np.nan)])
def test_decimals_are_exact_whatever_stands_further_down(read, last, value):
    numbers = np.random.default_rng(0).normal(size=200).tolist()
    table = read("area,x\n" + "".join(f"a,{x}\n" for x in numbers) + f"a,{last}\n")
    assert_array_equal(table["x"], [*numbers, value])


def test_rows_know_their_lines_and_errors_name_them(read):
    table = read('area,year,cases,note\n\n01,1,3,"two\nlines"\n2,1,<5,\n2,2,1 000,\n')
    assert table.index.tolist() == [3, 5, 6]
    with pytest.raises(InputError, match=r"not a number in line 5 \(found '<5'\)"):
        take(table, exposure=None)


def test_columns_get_the_types_that_formulas_expect(read):
    text = (
        "area,month,code,urban,age,land\n1,2,07,TRUE,0-4,NA\n2,3,11,FALSE,5,\n3,4,12,true,NA,ZA\n"
    )
    table = read(text)
    assert table["area"].tolist() == ["1", "2", "3"]
    assert table["month"].dtype == np.int64
    assert table["code"].tolist() == ["07", "11", "12"]
    assert table["urban"].tolist() == [True, False, True]
    assert table["age"].fillna("missing").tolist() == ["0-4", "5", "missing"]
    assert table["land"].fillna("missing").tolist() == ["NA", "missing", "ZA"]
    table = read(text, columns=["CODE"], labels="month")
    assert table.to_dict("list") == {"month": ["2", "3", "4"], "CODE": [7, 11, 12]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "Western European.*Tromsø.*--encoding"),
        ("Source:,the census,\n" + CLEAN, "line 2 was taken as the header"),
        (",Counts,Sizes\n" + CLEAN.replace("area,", "area ,"), "line 2 was taken as the header"),
        (CLEAN + "\nSource: the census,,\n", "notes from line 6 on were skipped"),
        (CLEAN.replace("\n", ",\n").replace("7,", "7,check"), "column 4 has no name"),
    ],
    ids=range(5),
)
def test_an_assumption_is_announced_and_reaches_the_observations(read, content, message):
    with pytest.warns(InputWarning, match=message) as caught:
        table = read(content)
    assert table.to_numpy().astype(str).tolist() == read(CLEAN).to_numpy().astype(str).tolist()
    assert caught[0].filename == __file__
    assert take(table.assign(area="2", year=1)).notices == (str(caught[0].message),)


def test_commas_inside_the_numbers_of_a_comma_separated_file_are_thousands(read):
    with pytest.warns(InputWarning, match="read as thousands.*--decimal"):
        assert read('area,x\na,7\nb,"1,234"\n')["x"].tolist() == [7, 1234]


@pytest.mark.parametrize(
    ("content", "options", "value"),
    [
        ("area;x\na;1.234\n", {"decimal": ","}, 1234),
        ("area;x\na;1.234\n", {"decimal": "."}, 1.234),
        ("area,x\na,Москва\n".encode("cp1251"), {"encoding": "cp1251"}, "Москва"),
        ("area,x\na,Москва\n", {"encoding": "cp1251"}, "Москва"),
        ("area:x\na:1\n", {"delimiter": ":"}, 1),
        ('a,"title\narea,x\na,1\n', {"header_line": 2}, 1),
        ("area,x\na,2\nb,<5\nc,-9\n", {"missing": ["<5", "-9"]}, 2),
        ('area,x,y,y\na,1,"1,5",2.5\n', {"columns": ["x"]}, 1),
    ],
    ids=range(8),
)
def test_an_option_settles_a_doubtful_file(read, content, options, value):
    assert read(content, **options)["x"].dropna().tolist() == [value]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "x,1,2,5\n", "line 5: more or fewer cells than the 3 columns"),
        (CLEAN + "x,1\n", "line 5: more or fewer cells"),
        (CLEAN + "x,1,5,\n", "line 5: more or fewer cells"),
        ("area,cases\na,1,5\nb,2,5\n", "lines 2, 3: more cells.*decimal comma"),
        ("area,cases,cases\na,1,2\n", "has column 'cases' more than once"),
        ("area\tcases\na\t1,234\n", r"'1,234' .*line 2, column 'cases'.*thousands.*--decimal"),
        ("area;cases\na;1.234\n", r"'1.234' .*line 2, column 'cases'.*thousands.*--decimal"),
        ("area;x\na;1.5\nb;2,5\n", r"'1.5' .*line 2.*point, but '2,5' .*line 3.*comma"),
        ('area,cases\n"a,1\nb,2\n', "line 2: .*quotation marks"),
        ("area,x\na,Москва\n".encode("cp1251"), "line 2: the text is not utf-8.*--encoding"),
        (CLEAN.encode() + b"S\xe3o,1,1\n", "line 5: the text is not utf-8"),
        (SAVED["gzip"][:-9], "cut-off gzip"),
        (b"PK\x03\x04", "cut-off zip"),
        ("area,cases\n", "no rows"),
        ("area\na\n", "only one column"),
        ("", "is empty"),
    ],
    ids=range(16),
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "hex"},
        {"delimiter": "ab"},
        {"decimal": "x"},
        {"header_line": 0},
        {"sheet": "a"},
        {"date_format": "%d"},
        {"day_first": "yes"},
        {"columns": ["case"]},
    ],
    ids=str,
)
def test_a_bad_option_is_refused(read, options):
    with pytest.raises(InputError):
        read(CLEAN, **options)


def test_only_text_that_a_spreadsheet_would_run_is_escaped():
    assert [escape(text) for text in ("=1+1", "@a", "-a", "+1+1")] == [
        "'=1+1",
        "'@a",
        "'-a",
        "'+1+1",
    ]
    for text in ("-1", "-0.5", "01001", "'s-Hertogenbosch", "a=b"):
        assert escape(text) == text


@given(st.text("'=+-@1a\t", max_size=5))
def test_escaping_can_be_undone(text):
    assert unescape(escape(text)) == text
