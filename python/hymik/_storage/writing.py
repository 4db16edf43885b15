"""From a result to a file, or to a file's content."""

import io
import os
import zipfile
from typing import IO

from hymik._base.version import __version__
from hymik._files.file_bytes import as_path
from hymik._storage.archive import Writer, created
from hymik._storage.kinds import KINDS, Value


def save(value: Value, path: str | os.PathLike[str]) -> None:
    with created(as_path(path, "save")) as file:
        _write(value, file)


def as_bytes(value: Value) -> bytes:
    stream = io.BytesIO()
    _write(value, stream)
    return stream.getvalue()


def _write(value: Value, stream: IO[bytes]) -> None:
    name = next(name for name, kind in KINDS.items() if isinstance(value, kind.holds))
    with zipfile.ZipFile(stream, "w") as archive:
        out = Writer(archive)
        content = KINDS[name].write(out, value)
        out.document({"written_by": __version__, "kind": name, **content})
