import zipfile
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hymik import InputError, read_table

openpyxl = pytest.importorskip("openpyxl")
arrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

ROWS = [
    ["Area ", "time", "cases", "people"],
    ["01001", datetime(2020, 3, 4), 1500, 1.234],
    [],
    ["NA", date(2020, 3, 5), None, "0,25"],
    [7, "2020-03-06", "0", 7],
]


@pytest.fixture
def save(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book")
        return tmp_path / "book"

    return save


def check(table):
    assert table["area"].tolist() == ["01001", "NA", "7"]
    assert table["time"].tolist() == ["2020-03-04", "2020-03-05", "2020-03-06"]
    assert_array_equal(table["cases"], [1500, np.nan, 0])
    assert table["people"].tolist() == [1.234, 0.25, 7]


def test_a_sheet_is_found_behind_notes_and_below_a_title(save):
    shifted = [["Cases by area"], [], *([None, *row] for row in ROWS)]
    table = read_table(save(notes=[["by", "us"], ["in", 2020]], data=shifted), labels="area")
    check(table)
    assert table.index.tolist() == [4, 6, 7]


def test_one_of_two_tables_must_be_chosen(save):
    path = save(men=ROWS[:2], women=ROWS)
    with pytest.raises(InputError, match=r"sheets 'men', 'women'.*--sheet"):
        read_table(path)
    check(read_table(path, labels="area", sheet="Women"))


def test_a_formula_without_a_result_is_not_a_missing_value(save):
    with pytest.raises(InputError, match="without a stored result in cell 'C6'"):
        read_table(save(data=[*ROWS, ["a", "2020-03-07", "=1+1", 1]]))


def test_a_stray_cell_in_the_last_column_does_no_harm(save):
    check(read_table(save(data=[*ROWS, {"XFD": 1}]), labels="area"))


def test_parquet_gives_what_text_gives(tmp_path):
    columns = {
        "area": ["01001", "NA", "7"],
        "time": [date(2020, 3, day) for day in (4, 5, 6)],
        "cases": [1500, None, 0],
        "people": [Decimal("1.234"), Decimal("0.25"), Decimal(7)],
        "nested": [[1], [], None],
    }
    parquet.write_table(arrow.table(columns), tmp_path / "t.parquet", row_group_size=2)
    check(read_table(tmp_path / "t.parquet", time="time"))


def test_cut_off_files_are_refused(save, tmp_path):
    parquet.write_table(arrow.table({"a": [1], "b": [2]}), tmp_path / "t.parquet")
    for path in (save(data=ROWS), tmp_path / "t.parquet"):
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(InputError, match="cut-off"):
            read_table(path)


def test_a_missing_code_is_found_among_typed_numbers(save, tmp_path):
    columns = {"area": ["999", "b"], "n": [999, 2], "x": [-99.9, 0.5], "kind": ["u", "999"]}
    types = {"x": arrow.float32()}
    typed = {name: arrow.array(values, types.get(name)) for name, values in columns.items()}
    parquet.write_table(arrow.table(typed), tmp_path / "t.parquet")
    book = save(data=[list(columns), *zip(*columns.values(), strict=True)])
    for path in (book, tmp_path / "t.parquet"):
        table = read_table(path, missing=["999", -99.9])
        assert table.isna().to_numpy().tolist() == [[0, 1, 1, 0], [0, 0, 0, 1]]


def test_a_strict_workbook_is_read(save, tmp_path):
    with zipfile.ZipFile(save(data=ROWS)) as usual, zipfile.ZipFile(tmp_path / "s", "w") as strict:
        for name in usual.namelist():
            text = usual.read(name).decode()
            for part in ("spreadsheetml", "officeDocument", "drawingml"):
                text = text.replace(
                    f"schemas.openxmlformats.org/{part}/2006", f"purl.oclc.org/ooxml/{part}"
                )
            strict.writestr(name, text.replace("<workbook ", '<workbook conformance="strict" '))
    check(read_table(tmp_path / "s", labels="area"))
