"""The flags of a fit in pieces."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._cli.side_tables import column_or_file


def read_groups(options: dict[str, Any]) -> int | str | pd.Series | None:
    """A number of pieces, the groups in a file, or else the name of a column."""
    if (text := options.get("groups")) is None:
        return None
    if re.fullmatch(r"[+-]?[0-9]{1,18}", text):
        return int(text)
    return column_or_file(options, "groups")


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the user's Dask scheduler, which keeps running afterwards; or None."""
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Give the address that the "
            "scheduler printed when it started."
        ) from None
    with client:
        yield client
