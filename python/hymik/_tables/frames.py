"""Taking a table from any of the data frame libraries."""

from typing import Any

import pandas as pd

from hymik._base.errors import InputError

# R's integer NA, which reticulate passes on as a number.
_R_NA = -(2**31)


def as_pandas(data: Any, role: str = "data") -> pd.DataFrame:
    """The table itself if it is pandas' and needs no change, else a copy."""
    table = data if isinstance(data, pd.DataFrame) else _converted(data, role)
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.kind == "i" and (missing := column == _R_NA).any():
            table = table.copy(deep=False)
            table.isetitem(position, column.astype(float).mask(missing.fillna(False)))  # type: ignore[arg-type]
    return table


def _converted(data: Any, role: str) -> pd.DataFrame:
    import narwhals.stable.v1 as narwhals

    try:
        frame = narwhals.from_native(data, eager_only=True)
    except (TypeError, ValueError) as error:
        if isinstance(error, ValueError):  # repeated column names
            raise InputError(f"{role} cannot be used: {error}") from None
        raise InputError(
            f"{role} must be a pandas or polars DataFrame or a pyarrow Table, not "
            f"{type(data).__name__}. Read a file with hymik.read_table, or collect a lazy frame."
        ) from None
    # Column by column, because polars' own conversion needs pyarrow.
    return pd.DataFrame({name: _values(frame[name], narwhals) for name in frame.columns})


def _values(column: Any, narwhals: Any) -> Any:
    kind = column.dtype
    if kind == narwhals.Enum:
        return pd.Categorical(column.to_list(), column.cat.get_categories().to_list(), ordered=True)
    if kind == narwhals.Categorical:
        return column.cast(narwhals.String).to_numpy()
    # NumPy has no time zones, and a date in UTC may be the day before.
    naive = kind == narwhals.Datetime and kind.time_zone is None
    if naive or kind.is_numeric() or kind in (narwhals.String, narwhals.Boolean, narwhals.Date):
        return column.to_numpy()
    return pd.Series(column.to_list())
