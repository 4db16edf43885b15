"""Seeded damage to valid files: a parser gives a result or an `InputError`, and nothing else."""

import csv
import json
import random

import pytest

from hymik import Graph, InputError, read_table
from support.observing import take

pytestmark = pytest.mark.filterwarnings("ignore::hymik.InputWarning")

ROUNDS = 300
SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}
FEATURES = [{"properties": {"area": area}, "geometry": SQUARE} for area in "ab"]
SEEDS = {
    "counts.csv": 'Title\narea,time,cases,x\n01,13/04/2020,3,"1,234.5"\n2,2020-04-14,,.5\n',
    "counts.txt": "area;time;cases;x\nNA;2020-W01;1.500;0,5\n2;2020-W03;NA;7\n\nNote: none\n",
    "edges.csv": "area,neighbour\n01,2\n2,NA\nisland,\n",
    "map.graph": "4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n",
    "map.gal": "0 3 map id\na 1\nb\nb 1\na\nc 0\n\n",
    "map.geojson": json.dumps({"features": FEATURES}),
}
PIECES = [
    *(bytes([byte]) for byte in b"019,;.\"'\n\r\t -/eW#[]{}\0\xe9\xff"),
    *(text.encode() for text in ("\ufeff", "²", "٣", "\xa0", "9" * 25, "NaN", "1e999", "null")),
]


def damaged(seed, chance):
    content = bytearray(seed.encode())
    for _ in range(chance.randint(1, 4)):
        at, other = chance.randint(0, len(content)), chance.randint(0, len(content))
        copied = bytes(content[other : other + 12])
        content[at : at + chance.choice([0, 0, 1, 1, 5, 30])] = chance.choice(
            [*PIECES, copied, b""]
        )
    return bytes(content)


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, name):
    if name.endswith("json"):
        pytest.importorskip("shapely")
    chance, path, outcomes = random.Random(name), tmp_path / name, set()
    for _ in range(ROUNDS):
        path.write_bytes(damaged(SEEDS[name], chance))
        try:
            if name.startswith("counts"):
                table = read_table(path, time=chance.choice(["time", None]))
                take(table, time="time", exposure="x")
            else:
                Graph.read(path)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_cells_and_lines_are_those_that_the_csv_module_wrote(tmp_path, delimiter, quoting):
    chance, path = random.Random(delimiter), tmp_path / "t.csv"

    def cell():
        return "a" + "".join(chance.choices('bø,;\t"\n', k=chance.randint(0, 3))) + "z"

    for _ in range(25):
        rows = [[cell() for _ in range(3)] for _ in range(chance.randint(1, 6))]
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([list("pqr"), *rows])
        table = read_table(path, delimiter=delimiter)
        assert table.to_numpy().tolist() == rows
        above = ["".join(map("".join, rows[:i])).count("\n") for i in range(len(rows))]
        assert table.index.tolist() == [2 + i + extra for i, extra in enumerate(above)]
