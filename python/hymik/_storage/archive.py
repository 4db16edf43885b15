"""The container: an uncompressed zip archive of one JSON document and NumPy arrays."""

import json
import math
import os
import secrets
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hymik._base.errors import InputError
from hymik._base.typing import Floats, Integers

FORMAT, VERSION = "hymik-fit", 2
DOCUMENT = "fit.json"
PLAIN_KINDS = "biufcmM"
_BLOCK = 1 << 20  # values that are copied at once

Saved = dict[str, Any]


class UnknownError(Exception):
    """The file has something that a later release may have added, and that cannot be ignored."""


class Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def array(self, values: Any, columns: Integers | None = None) -> str | None:
        """Store an array, with its `columns` in that order, and return its name in the archive."""
        if values is None:
            return None
        values, name = np.asarray(values), f"arrays/{len(self._archive.filelist)}.npy"
        header = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
        with self._archive.open(name, "w", force_zip64=True) as member:
            npy.write_array_header_1_0(member, header)
            for block in _blocks(values):
                ordered = block if columns is None else block.take(columns, axis=1)
                member.write(np.ascontiguousarray(ordered).reshape(-1).view(np.uint8).data)
        return name

    def positions(self, values: Any) -> str | None:
        """As `array`, in the narrowest integers that hold them."""
        return self.array(values.astype(np.min_scalar_type(-1 - int(values.max(initial=0)))))

    def document(self, content: Saved) -> None:
        whole = {"format": FORMAT, "version": VERSION, **content}
        # Without the time of day, so that equal results give equal bytes.
        self._archive.writestr(zipfile.ZipInfo(DOCUMENT), json.dumps(whole, allow_nan=False))


@contextmanager
def created(path: Path) -> Iterator[IO[bytes]]:
    """The file appears whole when the block ends, or an earlier one stays as it was."""
    target = Path(os.path.realpath(path))
    # Beside the target, because a rename is atomic only within one file system.
    draft = target.parent / f".hymik-{secrets.token_hex(8)}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(target.stat().st_mode & 0o777)  # a private file stays private
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another path."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


class Reader:
    """Reads no more bytes in all than the file has, whatever sizes it claims.

    In a shape, None is any length. Each member is read to its end, which verifies its checksum.
    """

    def __init__(self, archive: zipfile.ZipFile, size: int, trusted: bool) -> None:
        self._archive, self._left = archive, size
        self.size = size
        self.trusted = trusted  # whether any formula in it may be evaluated

    def document(self) -> Any:
        with self._member(DOCUMENT) as member:
            return json.load(member)

    def array(self, name: str, kinds: str, *shape: int | None) -> NDArray[Any]:
        with self._member(name) as member:
            found, dtype = self._header(member, name, kinds, shape)
            return _filled(np.empty(found, dtype.newbyteorder("=")), member, dtype)

    def fill(self, name: str, out: Floats, columns: Integers | None = None) -> None:
        """The inverse of `Writer.array`, in place."""
        with self._member(name) as member:
            _filled(out, member, self._header(member, name, "f", out.shape)[1], columns)

    def floats(self, name: str, *shape: int | None, finite: bool = True) -> Floats:
        values = self.array(name, "f", *shape).astype(np.float64, copy=False)
        require(not finite or np.isfinite(values).all(), f"{name} is not finite")
        return values

    def positions(self, name: str, count: int, *shape: int | None, least: int = 0) -> Integers:
        values = self.array(name, "i", *shape).astype(np.int64, copy=False)
        require(((least <= values) & (values < count)).all(), f"{name} is out of range")
        return values

    def room_for(self, *shape: int) -> Floats:
        """An array to `fill`, unless the file is far too small for it."""
        require(math.prod(shape) <= self.size, "it claims more data than it holds")
        return np.empty(shape)

    def _member(self, name: str) -> IO[bytes]:
        member = self._archive.getinfo(name)
        require(member.compress_type == zipfile.ZIP_STORED, "it has been packed again")
        self._left -= member.file_size
        whole = self._left >= 0 and member.file_size == member.compress_size
        require(whole, "it claims more data than it holds")
        return self._archive.open(member)

    def _header(
        self, member: IO[bytes], name: str, kinds: str, shape: tuple[int | None, ...]
    ) -> tuple[tuple[int, ...], np.dtype[Any]]:
        require(npy.read_magic(member) == (1, 0), f"{name} is not an array")
        found, by_column, dtype = npy.read_array_header_1_0(member)
        require(dtype.kind in kinds and not by_column, f"{name} has the wrong type")
        fits = len(found) == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, found, strict=True)
        )
        left = self._archive.getinfo(name).file_size - member.tell()
        require(fits and math.prod(found) * dtype.itemsize == left, f"{name} has the wrong size")
        return found, dtype


def _blocks(values: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Views of its rows, a few at a time."""
    if values.size:
        step = max(1, _BLOCK * len(values) // values.size)
        yield from (values[start : start + step] for start in range(0, len(values), step))


def _filled(
    out: NDArray[Any], member: IO[bytes], dtype: np.dtype[Any], columns: Integers | None = None
) -> NDArray[Any]:
    for block in _blocks(out):
        values = np.frombuffer(member.read(block.size * dtype.itemsize), dtype)
        block[..., slice(None) if columns is None else columns] = values.reshape(block.shape)
    return out


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def known(noun: str, name: Any, names: Collection[str]) -> str:
    if name not in names:
        raise UnknownError(f"the {noun} {name!r}")
    return str(name)


def texts(saved: Any) -> list[str]:
    require(isinstance(saved, list) and all(isinstance(each, str) for each in saved), "text is due")
    return saved
