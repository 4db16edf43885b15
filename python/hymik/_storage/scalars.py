"""Single labels as JSON. Text, integers, booleans and None are themselves; others are tagged."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from hymik._base.notices import notice

# What `encode` keeps as it is.
TYPES = (
    *(type(None), type(pd.NA), str, int, float, np.generic, tuple, bytes, Decimal, UUID),
    *(dt.date, dt.time, dt.timedelta, pd.Period, pd.Interval),
)


def encode(value: Any) -> Any:
    if value is pd.NA or value is pd.NaT:
        return ["NA" if value is pd.NA else "NaT"]
    match value:
        case np.datetime64():
            return ["datetime64", str(value)]
        case np.timedelta64():
            return encode(pd.Timedelta(value))
        case np.bool_() | np.integer() | np.str_():
            return value.item()
        case None | str() | int():
            return value
        case float() | np.floating():
            return ["float", repr(float(value))]
        case tuple():
            return ["tuple", *map(encode, value)]
        case bytes():
            return ["bytes", value.hex()]
        case Decimal():
            return ["decimal", str(value)]
        case UUID():
            return ["uuid", str(value)]
        case dt.datetime():
            kind = "timestamp" if isinstance(value, pd.Timestamp) else "datetime"
            return [kind, value.isoformat(), encode_zone(value.tzinfo)]
        case dt.date():
            return ["date", value.isoformat()]
        case dt.time():
            return ["time", value.isoformat()]
        case dt.timedelta():
            return ["duration", pd.Timedelta(value).value]
        case pd.Period():
            return ["period", value.ordinal, value.freqstr]
        case pd.Interval():
            return ["interval", encode(value.left), encode(value.right), value.closed]
    notice(f"Labels of the type {type(value).__name__} were saved as their text.")
    return str(value)


def decode(saved: Any) -> Any:
    if saved is None or isinstance(saved, str | int):
        return saved
    kind, *parts = saved
    return _DECODERS[kind](*parts)


def encode_zone(zone: dt.tzinfo | None) -> str | float | None:
    """The IANA name, or the seconds east of UTC; None if the zone has neither."""
    if zone is None:
        return None
    # As zoneinfo, pytz and dateutil keep it.
    for attribute in ("key", "zone", "_filename"):
        if isinstance(name := getattr(zone, attribute, None), str):
            name = name.rpartition("zoneinfo/")[2]
            if not name.startswith("/"):
                return name
    offset = zone.utcoffset(None)
    return None if offset is None else offset.total_seconds()


def decode_zone(saved: str | float) -> dt.tzinfo:
    if not isinstance(saved, str):
        return dt.timezone(dt.timedelta(seconds=saved))
    # ZoneInfo refuses a name that is a path; pandas then picks its own class of zone.
    return pd.DatetimeTZDtype(tz=ZoneInfo(saved).key).tz


def _in_zone(moment: Any, zone: str | float | None) -> Any:
    return moment if zone is None else moment.astimezone(decode_zone(zone))


_DECODERS: dict[str, Callable[..., Any]] = {
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "datetime64": np.datetime64,
    "float": float,
    "tuple": lambda *parts: tuple(map(decode, parts)),
    "bytes": bytes.fromhex,
    "decimal": Decimal,
    "uuid": UUID,
    "timestamp": lambda text, zone: _in_zone(pd.Timestamp(text), zone),
    "datetime": lambda text, zone: _in_zone(dt.datetime.fromisoformat(text), zone),
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "duration": pd.Timedelta,
    "period": lambda ordinal, step: pd.Period(ordinal=ordinal, freq=step),
    "interval": lambda left, right, closed: pd.Interval(decode(left), decode(right), closed),
}
