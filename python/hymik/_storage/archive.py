"""The container: an uncompressed zip archive of one JSON document and NumPy arrays."""

import io
import json
import math
import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hymik._base.errors import InputError

FORMAT, VERSION = "hymik-fit", 1
DOCUMENT = "fit.json"
PLAIN_KINDS = "biufcmM"


class Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def array(self, values: Any) -> str:
        """Store an array, and return the name by which the document refers to it."""
        name = f"arrays/{len(self._archive.filelist)}.npy"
        with self._archive.open(name, "w", force_zip64=True) as member:
            npy.write_array(member, np.ascontiguousarray(values), (1, 0), allow_pickle=False)
        return name

    def document(self, content: dict[str, Any]) -> None:
        whole = {"format": FORMAT, "version": VERSION, **content}
        self._archive.writestr(DOCUMENT, json.dumps(whole, allow_nan=False))


@contextmanager
def created(path: Path) -> Iterator[Writer]:
    """The file appears whole when the block ends, or an earlier one stays as it was."""
    target = Path(os.path.realpath(path))
    # Beside the target, because a rename is atomic only within one file system.
    draft = target.parent / f".hymik-{secrets.token_hex(8)}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        with draft.open("xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                yield Writer(archive)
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
    """Reads no more bytes in all than the file has, whatever sizes it claims."""

    def __init__(self, archive: zipfile.ZipFile, size: int) -> None:
        self._archive, self._left = archive, size

    def document(self) -> Any:
        return json.loads(self._bytes(DOCUMENT))

    def array(self, name: str, kinds: str, *shape: int | None) -> NDArray[Any]:
        """An array with a type among `kinds`, and this shape, in which None is any length."""
        raw = self._bytes(name)
        stream = io.BytesIO(raw)
        require(npy.read_magic(stream) == (1, 0), f"{name} is not an array")
        found, by_column, dtype = npy.read_array_header_1_0(stream)
        require(dtype.kind in kinds and not by_column, f"{name} has the wrong type")
        fits = len(found) == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, found, strict=True)
        )
        whole = math.prod(found) * dtype.itemsize == len(raw) - stream.tell()
        require(fits and whole, f"{name} has the wrong size")
        values = np.frombuffer(raw, dtype, offset=stream.tell()).reshape(found)
        return values.astype(dtype.newbyteorder("="))

    def floats(self, name: str, *shape: int | None, finite: bool = True) -> NDArray[np.float64]:
        values = self.array(name, "f", *shape).astype(np.float64, copy=False)
        require(not finite or np.isfinite(values).all(), f"{name} is not finite")
        return values

    def positions(
        self, name: str, count: int, *shape: int | None, least: int = 0
    ) -> NDArray[np.int64]:
        values = self.array(name, "i", *shape).astype(np.int64, copy=False)
        require(((least <= values) & (values < count)).all(), f"{name} is out of range")
        return values

    def _bytes(self, name: str) -> bytes:
        member = self._archive.getinfo(name)
        require(member.compress_type == zipfile.ZIP_STORED, "it has been packed again")
        self._left -= max(member.file_size, member.compress_size)
        require(self._left >= 0, "it claims more data than it holds")
        return self._archive.read(member)  # which verifies the checksum


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
