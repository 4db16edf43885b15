"""Indexes and columns, with their types."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.notices import notice
from hymik._base.typing import Integers
from hymik._storage import scalars
from hymik._storage.archive import PLAIN_KINDS, Reader, UnknownError, Writer, require

_NULLABLE: dict[str, Any] = {
    "b": pd.arrays.BooleanArray,
    "i": pd.arrays.IntegerArray,
    "u": pd.arrays.IntegerArray,
    "f": pd.arrays.FloatingArray,
}


def write(out: Writer, index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        index = index.remove_unused_levels()
        levels = [write(out, level) for level in index.levels]
        return {"kind": "levels", "levels": levels, "codes": [*map(out.positions, index.codes)]}
    saved = {"name": scalars.encode(index.name), **_write_values(out, index)}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        saved["frequency"] = index.freqstr
    return saved


def write_column(out: Writer, column: pd.Series) -> dict[str, Any]:
    dtype: Any = np.float32 if column.dtype == np.float16 else column.dtype  # no Index has float16
    return write(out, pd.Index(column.astype(dtype), dtype=dtype))


def is_plain(column: pd.Series) -> bool:
    """Whether it holds labels or numbers, and not such things as shapes or lists."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
        return True
    return all(isinstance(value, scalars.TYPES) for value in column.array)


def _write_values(out: Writer, index: Any) -> dict[str, Any]:
    dtype = index.dtype
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "range": [index.start, index.stop, index.step]}
    if isinstance(dtype, pd.CategoricalDtype):
        coding = {"categories": write(out, index.categories), "ordered": bool(index.ordered)}
        return {"kind": "categorical", "codes": out.array(index.codes), **coding}
    if isinstance(dtype, pd.PeriodDtype):
        return {"kind": "periods", "values": out.array(index.asi8), "step": index.freqstr}
    if isinstance(dtype, pd.DatetimeTZDtype):
        if (zone := scalars.encode_zone(index.tz)) is None:
            notice(f"The time zone {index.tz} has no name, so its times were saved in UTC.")
        return {"kind": "zoned", "values": out.array(index.tz_convert(None)), "zone": zone or 0}
    if isinstance(dtype, np.dtype) and dtype.kind in PLAIN_KINDS:
        return {"kind": "array", "values": out.array(index)}
    if isinstance(index.array, tuple(_NULLABLE.values())):
        values = index.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return {"kind": "nullable", "values": out.array(values), "missing": out.array(index.isna())}
    codes, objects = _distinct(index)
    labels = [scalars.encode(label) for label in objects]
    return {"kind": "labels", "labels": labels, "codes": out.positions(codes), "type": str(dtype)}


def _distinct(index: Any) -> tuple[Integers, list[Any]]:
    """Equal labels are merged only if they are of one type: 1, 1.0 and True must stay apart."""
    if pd.api.types.infer_dtype(index) not in ("string", "date", "bytes", "integer", "boolean"):
        return np.arange(len(index)), list(index.to_numpy(object))
    codes, uniques = pd.factorize(index)
    labels, gaps = list(uniques.to_numpy(object)), np.flatnonzero(codes < 0)
    missing = index[gaps].to_numpy(object)
    kinds = pd.factorize(np.fromiter(map(type, missing), object))[0]  # None, NaN, NA or NaT
    codes[gaps] = len(labels) + kinds
    return codes, [*labels, *missing[np.unique(kinds, return_index=True)[1]]]


def read(source: Reader, saved: dict[str, Any], length: int | None = None) -> pd.Index:
    """Without a `length`, it is bounded by the file, except for a range, which takes no room."""
    index: pd.Index
    if saved["kind"] == "levels":
        levels: Any = [read(source, level) for level in saved["levels"]]
        codes: Any = [
            source.positions(name, len(level), length, least=-1)
            for name, level in zip(saved["codes"], levels, strict=True)
        ]
        index = pd.MultiIndex(levels, codes, names=[level.name for level in levels])
    else:
        index = _read_values(source, saved)
        if saved.get("frequency") and isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
            with suppress(ValueError):  # a hint, whose spelling pandas may change
                index = type(index)(index, freq=saved["frequency"])
        index.name = scalars.decode(saved["name"])
    limits.check("A list of labels", len(index), "entries", limits.ROWS, "")
    require(length in (None, len(index)), "a list of labels has the wrong length")
    return index


def read_table(source: Reader, saved: list[Any], index: pd.Index) -> pd.DataFrame:
    """From a list of what `write_column` gave."""
    limits.check_table("Its table", len(index), len(saved))
    columns = [read(source, column, len(index)) for column in saved]
    series = {k: pd.Series(each, dtype=each.dtype) for k, each in enumerate(columns)}
    table = pd.DataFrame(series, copy=False)
    table.index = index.copy()
    table.columns = pd.Index([each.name for each in columns], tupleize_cols=False)
    return table


def _read_values(source: Reader, saved: dict[str, Any]) -> Any:
    match saved["kind"]:
        case "range":
            return pd.RangeIndex(*saved["range"])
        case "categorical":
            categories = read(source, saved["categories"])
            codes: Any = source.positions(saved["codes"], len(categories), None, least=-1)
            return pd.Index(pd.Categorical.from_codes(codes, categories, saved["ordered"]))
        case "periods":
            ordinals = source.array(saved["values"], "i", None)
            return pd.Index(pd.arrays.PeriodArray(ordinals, pd.PeriodDtype(saved["step"])))
        case "zoned":
            instants = pd.DatetimeIndex(source.array(saved["values"], "M", None), tz="UTC")
            return instants.tz_convert(scalars.decode_zone(saved["zone"]))
        case "array":
            return pd.Index(source.array(saved["values"], PLAIN_KINDS, None))
        case "nullable":
            values = source.array(saved["values"], "biuf", None)
            missing = source.array(saved["missing"], "b", len(values))
            return pd.Index(_NULLABLE[values.dtype.kind](values, missing))
        case "labels":
            labels = np.fromiter(map(scalars.decode, saved["labels"]), object)
            codes = source.positions(saved["codes"], len(labels), None)
            index = pd.Index(labels[codes], dtype=object)
            # The type is a hint. This pandas may lack it, and before pandas 3 "str" spells out NaN.
            with suppress(TypeError, ValueError, ImportError, NotImplementedError):
                dtype = pd.api.types.pandas_dtype(saved["type"])
                if not isinstance(dtype, np.dtype):
                    return index.astype(dtype)
            return index
    raise UnknownError(f"the kind of labels {saved['kind']!r}")
