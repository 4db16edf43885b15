"""The text of a file, however it was compressed and encoded."""

import codecs
import re
from pathlib import Path

from hymik._base.errors import InputError
from hymik._base.messages import option, shown
from hymik._base.notices import notice
from hymik._files.file_bytes import read_bytes

# UTF-32 comes first, because its little-endian mark starts like UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_BINARY = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"PAR1": "a Parquet file",
    b"SQLite format": "a database",
}
# Signs that the text is not Western European: a word in another script, a character in UTF-8,
# or a symbol inside a word, where other Latin code pages have letters.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{3}|[\xc2-\xdf][\x80-\x9f\xa1-\xbf]|[\x81\x8d\x8f\x90\x9d]"
    rb"|[a-z][\xa3\xa5\xb3\xb9\xbc-\xbf][a-z]"
)
_REMEDY = f"Name its code page with {option('encoding', 'cp1250')}, or save it as UTF-8."


def read_text(path: Path, encoding: str | None, limit: int) -> str:
    return read_utf8(path, encoding, limit).decode()


def read_utf8(path: Path, encoding: str | None, limit: int) -> bytes:
    return as_utf8(read_bytes(path, limit), encoding, path)


def as_utf8(raw: bytes, encoding: str | None, path: Path, unit: str = "line") -> bytes:
    """The text in UTF-8, with every line ending as a newline. `unit` is what a line stands for.

    `encoding` is for a file that does not show itself to be Unicode, so one value can serve
    for all the files of a command.
    """
    encoding = checked_encoding(encoding)
    for start, kind in _BINARY.items():
        if raw.startswith(start):
            raise InputError(f"{path} is {kind}, not text. Save the table as CSV.")
    marked = _marked(raw)
    if marked is None and b"\0" in raw and not (encoding or "").startswith(("utf-16", "utf-32")):
        raise _not_text(path, raw)
    if marked or b"\0" in raw or not is_utf8(raw):
        raw = _decoded(raw, marked or encoding or _western(raw, path, unit), path, unit)
    if b"\0" in raw:
        raise _not_text(path, raw)
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Ctrl-Z is the end-of-file mark of old Windows programs.
    return raw.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a")


def checked_encoding(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no encoding {encoding!r}. Use a name such as cp1252, cp1251 or shift_jis."
        ) from None
    return codecs.lookup(encoding).name


def _not_text(path: Path, raw: bytes) -> InputError:
    line = raw.count(b"\n", 0, raw.index(b"\0")) + 1
    return InputError(
        f"{path} is not a text file, or is damaged: line {line} has a NUL character. "
        "Save it again as UTF-8 text."
    )


def _marked(raw: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if raw.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = raw[0:200:2], raw[1:200:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def is_utf8(raw: bytes) -> bool:
    try:
        return raw.isascii() or bool(raw.decode())
    except UnicodeDecodeError:
        return False


def _decoded(raw: bytes, encoding: str, path: Path, unit: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, {unit} {line}: the text is not {encoding}. {_REMEDY}") from None


def _western(raw: bytes, path: Path, unit: str) -> str:
    """Windows' Western code page, with a notice, unless the text speaks against it."""
    first = len(raw) - len(raw.lstrip(bytes(range(128))))
    if _NOT_WESTERN.search(raw, max(first - 1, 0)):
        _decoded(raw, "utf-8", path, unit)
    start = max(raw.rfind(b"\n", 0, first) + 1, first - 20)
    example = raw[start : first + 20].splitlines()[0].decode("cp1252")
    notice(
        f"{path} is not Unicode, and was read as Western European (cp1252): {shown(example)}. "
        f"If that looks wrong, name its code page with {option('encoding', 'cp1250')}."
    )
    return "cp1252"
