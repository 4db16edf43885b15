import gzip
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from hymik import Graph, InputError, read_table
from hymik._base import limits
from support.observing import take

ROWS = b"1,1\n" * (1 << 18)


def refused_in_little_memory(read, path, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 40 << 20
    finally:
        tracemalloc.stop()


def test_spain_by_age_and_sex_is_within_the_limits():
    rows = 7907 * 25 * 18 * 2
    assert rows < min(limits.ROWS, limits.CELLS, limits.VALUES / 40, limits.BYTES / 200)


@pytest.mark.parametrize("read", [read_table, Graph.read])
def test_a_gzip_bomb_is_refused(tmp_path, read):
    (tmp_path / "t.gz").write_bytes(gzip.compress(ROWS) * 1500)
    refused_in_little_memory(read, tmp_path / "t.gz", "unpacks to more than the limit")


@pytest.mark.parametrize("read", [read_table, Graph.read])
def test_a_zip_bomb_is_refused(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/sharedStrings.xml", ROWS * 20)
    refused_in_little_memory(read, tmp_path / "t.zip", "unpacks to more than the limit")


def test_too_many_rows_are_refused_from_a_parquet_files_footer(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"a": range(11), "b": 1}).to_parquet(tmp_path / "t")
    monkeypatch.setattr(limits, "ROWS", 10)
    with pytest.raises(InputError, match="11 rows, and the limit is 10"):
        read_table(tmp_path / "t")


def test_an_endless_line_is_refused(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"a,b\n" + b"," * (2 << 20))
    refused_in_little_memory(read_table, tmp_path / "t.csv", "line longer than the limit")


def test_a_grid_of_too_many_cells_is_refused():
    graph = Graph.from_adjacency(sparse.csr_array((5000, 5000)))
    data = pd.DataFrame({"a": np.arange(5000), "t": np.arange(5000), "y": 1})
    with pytest.raises(InputError, match="5,000 areas and 5,000 times has 25,000,000 cells"):
        take(data, graph, response="y", area="a", time="t", exposure=None)


def test_a_matrix_of_a_billion_areas_is_refused():
    matrix = sparse.coo_array((10**9, 10**9))
    refused_in_little_memory(Graph.from_adjacency, matrix, "1,000,000,000 areas")
