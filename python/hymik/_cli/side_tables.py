"""The further tables that flags name: a text for each area, a standard population, new rows."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

import hymik
from hymik._base.errors import InputError
from hymik._base.names import has_column
from hymik._cli.arguments import assignments
from hymik._cli.counts import DERIVED, computed

_EITHER = ("groups", "names", "regions")  # which take a column or a file
_SHARED = ("encoding", "decimal", "missing", "day_first", "date_format")


def files(options: dict[str, Any]) -> list[Path]:
    """All that may be read, so that no result replaces one."""
    flags = (*_EITHER, "standard", "excess", "predict")
    return [Path(options[flag]).expanduser() for flag in flags if flag in options]


def column_or_file(options: dict[str, Any], flag: str) -> str | pd.Series:
    """The file's values by area, or if there is no such file the name of a column."""
    if not os.path.isfile(path := os.path.expanduser(text := options[flag])):
        return text
    table = hymik.read_table(path, labels=list, encoding=options.get("encoding"))
    if table.shape[1] != 2:
        raise InputError(
            f"{text} has {table.shape[1]} columns. For --{flag}, give it a header and two: "
            f"the area, and then its {flag.removesuffix('s')}."
        )
    return table.iloc[:, 1].set_axis(pd.Index(table.iloc[:, 0]))


def read_standard(options: dict[str, Any]) -> pd.Series | None:
    if (path := options.get("standard")) is None:
        return None
    settings = {name: options[name] for name in _SHARED[:2] if name in options}
    table = hymik.read_table(os.path.expanduser(path), **settings)
    if table.shape[1] < 2:
        raise InputError(
            f"{path} has one column. For --standard, give it the strata's columns, named as in the "
            "counts, and last the weight."
        )
    return table.set_index(list(table.columns[:-1])).iloc[:, 0]


def read_new_rows(options: dict[str, Any], flag: str, data: pd.DataFrame) -> pd.DataFrame:
    """The file's columns that the counts have, read as those were, and any of --by."""
    derived, by = assignments(options, "derive", DERIVED), options.get("by", ())
    wanted = [name for name in data.columns if name not in derived]
    if flag == "predict":  # its responses may be blank, or marks
        wanted = [name for name in wanted if name != options["response"]]
    wanted += [name for name in by if flag == "excess" and not has_column(data.columns, name)]
    time = options.get("time")
    timed = time if isinstance(time, tuple) else (time,)
    texts = [n for n in wanted if n in data and data[n].dtype.kind == "O" and n not in timed]
    settings = {name: options[name] for name in _SHARED if name in options}
    table = hymik.read_table(
        os.path.expanduser(options[flag]),
        columns=lambda header: [name for name in wanted if has_column(header, name)],
        labels=lambda header: [
            n for n in texts if has_column(header, n) and n != options["response"]
        ],
        time=time,
        **settings,
    )
    for name, code in derived.items():
        table[name] = computed(table, name, code)
    return table
