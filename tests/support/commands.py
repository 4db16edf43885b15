"""A small command, and readers of what it writes."""

import json
from pathlib import Path

import pytest

import hymik

AREAS = ["01001", "NA", "=1+1", "Tromsø", "-5"]
COLUMNS = ["mean", "sd", "q025", "q500", "q975"]
NAMES = {"response": "cases", "area": "place", "time": "year", "exposure": "people"}
COMMAND = ["fit", "counts.csv", "--graph", "map.csv", "--out", "out"]
COMMAND += [f"--{flag}={name}" for flag, name in NAMES.items()]


def saved(name):
    return hymik.read_table(Path("out", f"{name}.csv"))


def summary():
    return json.loads(Path("out/summary.json").read_text(), parse_constant=pytest.fail)


def snapshot():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}
