"""From a file to a result, trusting nothing in it."""

import os
import pickle
import zipfile
from collections.abc import Callable
from typing import IO, Any

from hymik._base.errors import InputError
from hymik._storage import pickles, version1
from hymik._storage.archive import DOCUMENT, FORMAT, VERSION, Reader, UnknownError, known, require
from hymik._storage.kinds import KINDS, Value

_AGAIN = "Copy it again, or fit and save again."
_UPGRADE = "Upgrade to a newer hymik."


def read(
    stream: IO[bytes],
    subject: object,
    public: Callable[[Value], object],
    trust_formula: bool,
    trust_pickle: bool,
) -> object:
    """`subject` names the stream in messages, and `public` gives a value its public class."""
    if not stream.seekable():
        raise InputError(f"{subject} is a pipe or a device. Copy its content to a file first.")
    stream.seek(0)
    start = stream.read(2)
    stream.seek(0)
    if start == b"PK":
        return public(_from_archive(stream, subject, trust_formula))
    # Protocols 0 and 1 have no mark, and begin with a class, a list, a dict or a tuple.
    if trust_pickle and start[:1] in (pickle.PROTO, b"c", b"(", b"]", b"}"):
        if (found := pickles.read(stream, subject, public, trust_formula)) is not None:
            return found
    elif start[:1] == pickle.PROTO:
        raise InputError(
            f"{subject} is a pickle and not a saved fit, and opening a pickle runs whatever code "
            "is in it. If you trust the file, open it with hymik.load(path, trust_pickle=True), "
            "and keep the result with its save method."
        )
    raise _foreign(subject)


def _from_archive(stream: IO[bytes], subject: object, trust_formula: bool) -> Value:
    try:
        size = stream.seek(0, os.SEEK_END)
        with zipfile.ZipFile(stream) as archive:
            source = Reader(archive, size, trust_formula)
            saved: Any = source.document() if DOCUMENT in archive.namelist() else None
            ours = isinstance(saved, dict) and saved.get("format") == FORMAT
            if ours and saved["version"] <= VERSION:
                require(saved["version"] in (1, 2), "its version is unknown")
                saved = version1.migrated(saved) if saved["version"] == 1 else saved
                return KINDS[known("kind of result", saved["kind"], KINDS)].read(source, saved)
    except zipfile.BadZipFile as error:
        raise InputError(f"{subject} is cut off or damaged ({error}). {_AGAIN}") from None
    except UnknownError as error:
        raise InputError(
            f"{subject} has {str(error)[:300]}, which this hymik does not know. {_UPGRADE}"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # any part of the file can be missing or of another type
        fault = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise InputError(f"{subject} is damaged: {str(fault)[:300]}. {_AGAIN}") from error
    if not ours:
        raise _foreign(subject)
    raise InputError(
        f"{subject} is a saved fit of format version {saved['version']}, and this hymik reads up "
        f"to version {VERSION}. {_UPGRADE}"
    )


def _foreign(subject: object) -> InputError:
    return InputError(f"{subject} is not a saved fit. Give a file that fit.save or --save wrote.")
