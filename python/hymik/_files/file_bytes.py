"""Opening files and archives without unpacking more than the limits allow."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hymik._base import limits
from hymik._base.errors import InputError

_PIECE = 1 << 20
_KEPT_UNCHECKED = 32 << 20


def as_path(path: object, caller: str, otherwise: str = "") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{caller} takes a file's path, not a {type(path).__name__}. {otherwise}")
    return Path(os.path.expanduser(path))


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def first_bytes(path: Path) -> bytes:
    """Enough to tell the format; nothing from a pipe, which can be read only once."""
    if os.path.exists(path) and not os.path.isfile(path):
        return b""
    with opened(path) as file:
        return file.read(16)


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    with opened(path) as file:
        size = os.fstat(file.fileno()).st_size
        limits.check_bytes(path, size, size, limit)
        pieces, size = [], 0
        while piece := file.read(_PIECE):
            pieces.append(piece)
            size += len(piece)
            limits.check_bytes(path, size, size, limit)  # a pipe states no size
    raw = b"".join(pieces)
    return _gunzip(raw, path, limit) if raw.startswith(b"\x1f\x8b") else raw


def _gunzip(packed: bytes, path: Path, limit: int) -> bytes:
    """A large file is measured first and unpacked again, so that refusing it takes no memory."""
    source = io.BytesIO(packed)
    pieces, size, lines = [], 0, 0
    try:
        with gzip.GzipFile(fileobj=source) as file:
            while piece := file.read(_PIECE):
                size += len(piece)
                limits.check_bytes(path, source.tell(), size, limit)
                if size <= _KEPT_UNCHECKED:
                    pieces.append(piece)
                else:
                    lines += piece.count(b"\n")
                    limits.check_table(f"The start of {path}", lines, 1)
        return b"".join(pieces) if size <= _KEPT_UNCHECKED else gzip.decompress(packed)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is a damaged or cut-off gzip file. Fetch it again.") from None


@contextmanager
def archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """A zip file whose stated sizes, which `zipfile` never reads past, are within the limits."""
    with opened(path) as file, damage_reported(path, "zip file"), zipfile.ZipFile(file) as content:
        members = content.infolist()
        limits.check_bytes(path, path.stat().st_size, sum(each.file_size for each in members))
        for each in members:
            limits.check_bytes(path, each.compress_size, each.file_size)
        yield content


@contextmanager
def damage_reported(path: Path, kind: str) -> Iterator[None]:
    """Other libraries' parsers may raise anything on a damaged file."""
    try:
        yield
    except (InputError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(
            f"{path} is a damaged or cut-off {kind} ({cause}). Save it again."
        ) from error
