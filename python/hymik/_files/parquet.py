"""A Parquet file as columns."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.extras import require
from hymik._files import layout
from hymik._files.dates import iso
from hymik._files.file_bytes import damage_reported, opened
from hymik._files.layout import Cells, Chooser, Sheet


def read_parquet(path: Path, choose: Chooser) -> Sheet:
    arrow, parquet = require("pyarrow", "files"), require("pyarrow.parquet", "files")
    with opened(path) as file, damage_reported(path, "Parquet file"):
        about = parquet.read_metadata(file)
        limits.check_table(path, about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_bytes(path, size, size)
        schema = about.schema.to_arrow_schema()
        names = [" ".join(name.split()) for name in schema.names]
        chosen = choose(names)
        if not about.num_rows:
            raise layout.no_rows(path)
        stored = {name: schema.names[position] for name, position in chosen.items()}
        # As dictionaries, so that a text that is stored once is not copied into every row.
        flat = [field.name for field in schema if not arrow.types.is_nested(field.type)]
        table = parquet.ParquetFile(file, read_dictionary=flat).read(list(set(stored.values())))
        columns = {name: _column(table[key], arrow) for name, key in stored.items()}
    return Sheet(names, columns, pd.RangeIndex(table.num_rows))


def _column(column: Any, arrow: Any) -> Cells | pd.Series:
    types, kind = arrow.types, column.type
    if types.is_timestamp(kind) or types.is_date(kind):
        codes, days = pd.factorize(column.to_pandas(), use_na_sentinel=False)
        return Cells(codes, ["" if pd.isna(day) else iso(day) for day in days])
    if types.is_decimal(kind):
        return column.cast(arrow.string()).cast(arrow.float64()).to_pandas()
    series = column.to_pandas()
    if not types.is_dictionary(kind) or kind.ordered:
        return series
    values = series.cat.categories.tolist()
    values = [each.decode() if isinstance(each, bytes) else each for each in values]
    codes, used = pd.factorize(series.cat.codes.to_numpy(np.int64))
    return Cells.trimmed(codes, [values[code] if code >= 0 else "" for code in used.tolist()])
