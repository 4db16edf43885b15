"""The text of a file, however it was compressed and encoded."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from hymik._errors import InputError

_MOST_BYTES = 1 << 30
# UTF-32 comes first, because its little-endian mark starts like UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_BINARY = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"SQLite format": "a database",
}


def read_text(path: Path) -> str:
    """The file's text, with every line ending as a newline."""
    raw = _read_bytes(path)
    for start, kind in _BINARY.items():
        if raw.startswith(start):
            raise InputError(f"{path} is {kind}, not text. Save the table as CSV.")
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = len((raw[: error.start].decode(encoding, errors="replace") + ".").splitlines())
        raise InputError(
            f"{path}, line {line}: the text is not {encoding.upper()}, and a guess at its code "
            "page could change labels. Save it as UTF-8 (in Excel, 'CSV UTF-8')."
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    # Ctrl-Z is the end-of-file mark of old Windows programs.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = _bounded(file, path)
        if raw.startswith(b"\x1f\x8b"):
            raw = _bounded(gzip.GzipFile(fileobj=io.BytesIO(raw)), path)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is a damaged or cut-off gzip file. Fetch it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return raw


def _bounded(file: io.BufferedIOBase, path: Path) -> bytes:
    pieces, size = [], 0
    while piece := file.read(1 << 22):
        pieces.append(piece)
        size += len(piece)
        if size > _MOST_BYTES:
            raise InputError(f"{path} holds more than 1 GiB. Keep only the columns that you need.")
    return b"".join(pieces)


def _encoding(raw: bytes) -> str:
    for marks, encoding in _MARKS:
        if raw.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = raw[0:200:2], raw[1:200:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return "utf-8"
