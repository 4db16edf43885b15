"""Reading `--structures provinces=provinces.csv`. The formula says what each file is."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import hymik
from hymik._base.errors import InputError
from hymik._base.messages import rows
from hymik._cli.arguments import assignments
from hymik._graph.files import has_shapes
from hymik._model.formula import Formula
from hymik._model.supplied import Matrix

_LAYOUTS = (
    "Give it a header and three columns (a level, another level and the value), or a first column "
    "of levels and then a column named after each."
)


def structure_files(options: dict[str, Any]) -> dict[str, Path]:
    given = assignments(options, "structures", "provinces=provinces.csv")
    return {name: Path(text).expanduser() for name, text in given.items()}


def read_structures(options: dict[str, Any], formula: Formula) -> dict[str, Any]:
    calls = [call for term in formula.terms for call in term.calls]
    found: dict[str, Any] = {}
    encoding = options.get("encoding")
    for name, path in structure_files(options).items():
        if on_graph := [call.column for call in calls if call.options.get("graph") == name]:
            label = on_graph[0] if has_shapes(path) else None
            found[name] = hymik.Graph.read(path, id_column=label, encoding=encoding)
        elif any(call.options.get("structure") == name for call in calls):
            found[name] = _read_matrix(path, encoding)
        else:
            raise InputError(
                f"--structures gives {name!r}, which the formula does not use. Name it in a term "
                f"with graph={name} or structure={name}, or remove it."
            )
    return found


def _read_matrix(path: Path, encoding: str | None) -> Matrix | pd.DataFrame:
    def levels(header: list[str]) -> list[str]:
        return header[: 2 if len(header) == 3 else 1]

    table = hymik.read_table(path, labels=levels, encoding=encoding)
    square = len(table) == table.shape[1] - 1 and set(table.iloc[:, 0]) == set(table.columns[1:])
    if not square and table.shape[1] != 3:
        raise InputError(f"{path} is not a matrix. {_LAYOUTS}")
    values = table.iloc[:, 1 if square else 2 :].apply(pd.to_numeric, errors="coerce")
    if (bad := (values.isna().any(axis=1) | table.isna().any(axis=1)).to_numpy()).any():
        raise InputError(
            f"{path} lacks a level or a number in {rows(table.index, bad)}. {_LAYOUTS}"
        )
    if square:
        return values.set_axis(pd.Index(table.iloc[:, 0]))
    if (twice := table.iloc[:, :2].duplicated().to_numpy()).any():
        raise InputError(f"{path} repeats an entry in {rows(table.index, twice)}. Keep one.")
    codes, labels = pd.factorize(table.iloc[:, :2].to_numpy().ravel())
    given = dict(zip(map(tuple, codes.reshape(-1, 2).tolist()), values.iloc[:, 0], strict=True))
    entries = {(j, i): value for (i, j), value in given.items()} | given  # one triangle is enough
    where = tuple(np.array(list(entries)).T)
    matrix = sparse.coo_array((np.array([*entries.values()], float), where), (len(labels),) * 2)
    return Matrix(matrix.tocsr(), tuple(labels))
