"""Wide tables, notes and row names."""

import pandas as pd
import pytest

from hymik import InputError, InputWarning, read_table
from hymik._tables.response import read_response

LONG = {"area": list("aabb"), "year": [2015, 2016] * 2, "cases": [1, 2, 3, 4]}
PLAIN = "area,year,cases\na,2015,1\na,2016,2\nb,2015,3\nb,2016,4\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_text(content, encoding="utf-8")
        return read_table(tmp_path / "t.csv", **options)

    return read


@pytest.mark.parametrize(
    "name", ["{}", "X{}", "cases_{}", "Cases {}", "cases.{}", "{} cases", "{}.0"]
)
def test_a_wide_table_is_stacked(read, name):
    text = f"area,{name.format(2015)},{name.format(2016)},Total\na,1,2,3\nb,3,4,7\n"
    table = read(text, wide="cases", time="year", columns=["area", "cases"])
    assert (table.to_dict("list"), table.index.tolist()) == (LONG, [2, 2, 3, 3])
    with pytest.raises(InputError, match=r"one for each time.*--wide"):
        read(text, time="year")
    assert read(PLAIN, wide="cases", time="year").to_dict("list") == LONG


def test_several_quantities_are_stacked_by_their_times(read):
    text = "area;pop 2016;pop 2015;x;size_2011\na;1,5;2;7;9\n"
    table = read(text, wide="cases")
    assert table.to_dict("list") == {
        "area": ["a", "a"],
        "x": [7, 7],
        "size_2011": [9, 9],
        "time": [2016, 2015],
        "pop": [1.5, 2],
    }
    with pytest.raises(InputError, match="no column of 'pop' for '2017'"):
        read("area,2015,2016,2017,pop_2015,pop_2016\na,0,1,2,3,4\n", wide="n")
    with pytest.raises(InputError, match="'2015' more than once"):
        read("area,2015,2015\na,1,2\n", wide="n")


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Nov-10,Dec-10,Jan-11", ["2010-11", "2010-12", "2011-01"]),
        ("X2010.11,X2010.12,X2011.01", ["2010-11", "2010-12", "2011-01"]),
        ("1/30/2020,1/31/2020,2/1/2020", ["2020-01-30", "2020-01-31", "2020-02-01"]),
        ("n_2020Q3,n_2020Q4,n_2021Q1", ["2020Q3", "2020Q4", "2021Q1"]),
    ],
)
def test_the_columns_may_be_any_times(read, header, times):
    table = read(f"area,{header}\na,1,<5,\n", wide="n")
    assert table["time"].tolist() == times
    assert table["n"].fillna("").tolist() == ["1", "<5", ""]


def test_a_wide_matrix_from_r_has_its_areas_as_row_names(read):
    for header in ('"","2015","2016"', '"2015" "2016"'):
        text = f'{header}\n"a",1,2\n"b",3,4\n'.replace(",", "," if "," in header else " ")
        assert read(text, wide="cases", time="year").to_dict("list") == LONG


def test_a_row_of_years_is_a_header_below_a_title_of_two_cells(read):
    with pytest.warns(InputWarning, match="line 2 was taken as the header"):
        table = read("Source,the census\narea,2015,2016,2017\na,1,2,3\nb,4,5,6\n", wide="n")
    assert table["n"].tolist() == [1, 2, 3, 4, 5, 6]


def test_a_wide_parquet_file_keeps_its_numbers(tmp_path):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"area": ["a"], "2015": [1.234], "2016": [999]}).to_parquet(tmp_path / "t")
    assert read_table(tmp_path / "t", wide="x", missing="999")["x"].fillna(0).tolist() == [1.234, 0]


@pytest.mark.parametrize(
    "footer",
    [
        '"---"\n"Dataset: Causes, 2020"\n"---"\nCaveats:\n"1. Small counts are withheld"\nend\n',
        "Source:,the census,2020\n",
        "Data extracted by,the office\nLast update:,2024-01-02\n",
        "----,----,-----\n(4 rows)\n",
        "* provisional,,\n,see the notes,\n",
        "Notes follow\n" + "More of them\n" * 150,
    ],
    ids=range(6),
)
def test_notes_are_skipped_with_a_notice(read, footer):
    with pytest.warns(InputWarning, match="notes from line 6"):
        assert read(PLAIN + footer).to_dict("list") == LONG


def test_rules_alone_are_skipped_without_a_notice(read):
    assert read(PLAIN.replace("\n", "\n---,---,---\n", 1) + "=====\n").to_dict("list") == LONG


@pytest.mark.parametrize(
    "row", ["Fonte Boa,2017,", "*St Mary,2017,5", "Zone: north,2017,5", "c,,7"]
)
def test_a_last_row_is_no_note(read, row):
    assert read(f"{PLAIN}{row}\n")["area"].tolist() == [*"aabb", row.partition(",")[0]]


@pytest.mark.parametrize(
    ("mark", "quote"), [(" ", '"'), (" ", ""), ("\t", ""), (",", '"'), (";", '"')]
)
def test_rs_row_names_have_no_heading(read, mark, quote):
    text = "'area' 'year' 'cases'\n'1' 'a' 2015 1\n'2' 'a' 2016 2\n'5' 'b' 2015 3\n'9' 'b' 2016 4\n"
    assert read(text.replace(" ", mark).replace("'", quote)).to_dict("list") == LONG


def test_marks_stay_as_text_among_numbers_that_are_read(read):
    table = read("area;cases\na;<5\nb;-\nc;*\nd;1.500\ne;NA\n", decimal=",")
    assert table["cases"].fillna("").tolist() == ["<5", "-", "*", "1500", ""]


@pytest.mark.parametrize(
    ("written", "code"), [("999.0", 999), ("-99.90", "-99.9"), ("999", "999.0")]
)
@pytest.mark.parametrize("other", ["2", "<5"])
def test_a_missing_code_is_compared_as_a_number_and_spares_the_times(read, written, code, other):
    table = read(f"t,x\n999,{written}\n1000,{other}\n1001,3\n", time="t", missing=code)
    assert table.isna().to_dict("list") == {"t": [False] * 3, "x": [True, False, False]}


def test_a_computed_count_is_whole_despite_its_last_digit(read):
    column = read("area,n\na,37.99999999999999\nb,-1e-15\nc,2.000001\n")["n"]
    assert read_response(column[:2], True).tolist() == [38, 0]
    with pytest.raises(InputError, match="fractional in line 4"):
        read_response(column, True)
