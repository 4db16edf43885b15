"""A simulated table and its truth, which are pandas objects and nothing else."""

from typing import Any

import pandas as pd

from hymik._storage import sequences
from hymik._storage.archive import Reader, Saved, Writer, require

_ALWAYS = ("hyperparameters", "fixed", "predictor", "risk", "fitted")
_TRUTH = (*_ALWAYS, "temporal", "spatial", "season", "interaction")


def write(out: Writer, tables: dict[str, Any]) -> Saved:
    def series(values: pd.Series | None) -> Saved | None:
        if values is None:
            return None
        index = sequences.write(out, values.index)
        return {"index": index, "values": sequences.write_column(out, values)}

    data = tables["data"]
    return {
        "index": sequences.write(out, data.index),
        "table": [sequences.write_column(out, column) for _, column in data.items()],
        "truth": {name: series(tables[name]) for name in _TRUTH},
        "effects": {name: series(each) for name, each in tables["effects"].items()},
    }


def read(source: Reader, saved: Saved) -> dict[str, Any]:
    def series(entry: Saved | None) -> pd.Series | None:
        if entry is None:
            return None
        values = sequences.read(source, entry["values"])
        return pd.Series(values, sequences.read(source, entry["index"], len(values)))

    require(all(saved["truth"][name] for name in _ALWAYS), "a true value is missing")
    return {
        "data": sequences.read_table(
            source, saved["table"], sequences.read(source, saved["index"])
        ),
        **{name: series(saved["truth"][name]) for name in _TRUTH},
        "effects": {name: series(each) for name, each in saved["effects"].items()},
    }
