"""The text of a shapefile that has no .cpg file to name its code page."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hymik._files.text import as_utf8, is_utf8

BYTES = "ISO-8859-1"  # read so, each character is a byte of the file
# The header's byte that names a code page. Many programs write "ANSI" whatever they use.
_DRIVER, _UNSTATED = 29, (b"", b"\0", b"\x57")


def states_code_page(table: Path) -> bool:
    with table.open("rb") as file:
        return file.read(_DRIVER + 1)[_DRIVER:] not in _UNSTATED


def is_unicode(values: Iterable[Any]) -> bool:
    return is_utf8(_bytes(values))


def recoded(labels: list[Any], encoding: str | None, source: Path) -> list[Any]:
    """Text that was read as BYTES, by the rules for any file of text."""
    if (raw := _bytes(labels)).isascii():
        return labels
    texts = iter(as_utf8(raw, encoding, source, "record").decode().split("\n"))
    return [next(texts) if isinstance(label, str) else label for label in labels]


def name_of(field: str, encoding: str | None) -> str:
    """A column's name, which may have been cut off within a letter."""
    raw = field.encode(BYTES)
    return raw.decode("utf-8" if is_utf8(raw) else encoding or "cp1252", errors="replace")


def _bytes(values: Iterable[Any]) -> bytes:
    texts = (" ".join(each.split("\n")) for each in values if isinstance(each, str))
    return "\n".join(texts).replace("\r", " ").encode(BYTES)
