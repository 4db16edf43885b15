"""Which files in a folder are hymik's own, and so may be replaced or removed.

summary.json lists them with their digests. A file that was changed since is the user's.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hymik._base.errors import InputError
from hymik._base.messages import listing

SUMMARY, REPORT = "summary.json", "report.html"
_KEYS = {"version", "converged", "hyperparameters", "fixed", "options", "timings", "diagnostics"}
_LARGEST = 10**8
_NUMBERS = "mean,sd,q025,q500,q975"
# Release 0.1.0 kept no list. These are the first lines of the tables that it could write.
_RELEASED = {
    **dict.fromkeys(["risk.csv", "predictor.csv", "fitted.csv"], f"area,time,{_NUMBERS}"),
    "fixed.csv": f"name,{_NUMBERS}",
}
_RELEASED_WHOLE = {
    "hyperparameters.csv": f"name,{_NUMBERS}",
    "temporal.csv": f"time,{_NUMBERS}",
    "spatial.csv": f"area,{_NUMBERS}",
    "season.csv": f"season,{_NUMBERS}",
    "interaction.csv": f"area,time,{_NUMBERS}",
}
_RELEASED_PIECES = {
    "hyperparameters.csv": f"piece,name,{_NUMBERS}",
    "intercepts.csv": f"piece,{_NUMBERS}",
    "groups.csv": "area,piece",
}
_RELEASED_PAGE = (b"<!doctype html>", b'<p class="kicker">Space-time model report</p>')


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def own_files(folder: Path) -> set[str]:
    """Those that the last fit wrote there, and that are as it left them."""
    if (summary := _summary(folder / SUMMARY)) is None:
        return set()
    listed, found = summary.get("files"), {SUMMARY}
    for path in folder.iterdir():
        with suppress(OSError):
            if not _is_plain(path):
                continue
            if not isinstance(listed, dict):
                ours = _from_release(path, summary)
            else:
                ours = path.name in listed and digest(path) == listed[path.name]
            if ours:
                found.add(path.name)
    return found


def check_replaceable(folder: Path, names: Iterable[str], own: set[str]) -> None:
    if theirs := [name for name in names if name not in own and os.path.lexists(folder / name)]:
        raise InputError(
            f"The results would replace {listing(theirs)} in {folder}, which hymik did not write "
            "there, or which changed since. Move what is in the way, or choose another --out."
        )


def _is_plain(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _summary(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, RecursionError):
        if _is_plain(path) and path.stat().st_size < _LARGEST:
            found = json.loads(path.read_bytes())
            if isinstance(found, dict) and found.keys() >= _KEYS:
                return found if isinstance(found["options"], dict) else None
    return None


def _from_release(path: Path, summary: dict[str, Any]) -> bool:
    options = summary["options"]
    headers = _RELEASED | (_RELEASED_PIECES if "groups" in options else _RELEASED_WHOLE)
    # The demo records no options, and has the defaults.
    if options.get("season") is None:
        headers.pop("season.csv", None)
    if options.get("interaction", "IV") is None:
        headers.pop("interaction.csv", None)
    if path.name not in (*headers, REPORT):
        return False
    with path.open("rb") as file:
        start = file.read(2**16)
    if path.name == REPORT:
        return all(mark in start for mark in _RELEASED_PAGE)
    return start.startswith(f"{headers[path.name]}\n".encode())
