import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hymik import InputError
from hymik._input.escaping import escape, unescape
from hymik._input.table_file import read_table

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

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, numeric=lambda name: name not in ("area", "note"))

    return read


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    table = read(content)
    assert table.columns.tolist() == ["area", "cases", "people"]
    assert table["area"].tolist() == ["01001", "NA", "Tromsø"]
    assert_array_equal(table["cases"], [1500, np.nan, 0])
    assert table["people"].tolist() == [1234.5, 0.25, 7]


def test_rows_know_their_lines_and_errors_name_them(read, take):
    table = read('area,year,cases,note\n\n01,1,3,"two\nlines"\n2,1,<5,\n2,2,1 000,\n')
    assert table.index.tolist() == [3, 5, 6]
    with pytest.raises(InputError, match=r"not a number in line 5 \(found '<5'\)"):
        take(table, exposure=None)


def test_columns_get_the_types_that_formulas_expect(read):
    table = read('area,month,urban,age,note\n1,2,TRUE,0-4,"1,234"\n2,3,FALSE,5,\n3,4,true,NA,\n')
    assert table["month"].dtype == np.int64
    assert table["urban"].tolist() == [True, False, True]
    assert table["age"].fillna("missing").tolist() == ["0-4", "5", "missing"]
    assert table["note"].tolist() == ["1,234", "", ""]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "x,1,2,5\n", "line 5: more cells than the 3 columns"),
        (CLEAN + "x,1\n", "line 5: more or fewer cells"),
        (CLEAN + "x,1,5,\n", "line 5: more or fewer cells"),
        ("area,cases\na,1,5\nb,2,5\n", "lines 2, 3: more cells.*decimal comma"),
        ("area,cases,cases\na,1,2\n", "line 1: the header has column 'cases' more than once"),
        ('area,cases\na,7\nb,"1,234"\n', r"'1,234' \(line 3, column 'cases'\).*thousands"),
        ("area;cases\na;1.234\n", r"'1.234' \(line 2, column 'cases'\).*thousands"),
        ("area;x\na;1.5\nb;2,5\n", r"point in '1.5' \(line 2.*comma in '2,5' \(line 3"),
        ('area,cases\n"a,1\nb,2\n', "line 2: .*quotation marks"),
        (CLEAN.encode("cp1252"), "line 4: the text is not UTF-8.*Save it as UTF-8"),
        (SAVED["gzip"][:-9], "cut-off gzip"),
        (b"PK\x03\x04", "workbook.*CSV"),
        ("area,cases\n", "no rows"),
        ("area\na\n", "only one column"),
        ("", "is empty"),
    ],
    ids=range(15),
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@given(st.text('01a.,; "\n\t-e', max_size=40))
def test_any_text_gives_a_table_or_an_input_error(read, content):
    with suppress(InputError):
        assert len(read("area,x\n" + content)) > 0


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
