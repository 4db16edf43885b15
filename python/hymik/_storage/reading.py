"""From a file to a result, trusting nothing in it."""

import os
import zipfile
from typing import IO, Any

from hymik._base.errors import InputError
from hymik._storage import version1
from hymik._storage.archive import DOCUMENT, FORMAT, VERSION, Reader, UnknownError, known, require
from hymik._storage.kinds import KINDS, NEEDS, Value

AGAIN = "Copy it again, or fit and save again."
_UPGRADE = "Upgrade to a newer hymik."


def read(stream: IO[bytes], subject: object, trust_formula: bool) -> Value:
    """`subject` names the stream in messages."""
    try:
        size = stream.seek(0, os.SEEK_END)
        with zipfile.ZipFile(stream) as archive:
            source = Reader(archive, size, trust_formula)
            saved: Any = source.document() if DOCUMENT in archive.namelist() else None
            ours = isinstance(saved, dict) and saved.get("format") == FORMAT
            if ours and saved["version"] <= VERSION:
                require(saved["version"] in (1, 2), "its version is unknown")
                saved = version1.migrated(saved) if saved["version"] == 1 else saved
                for need in saved["needs"]:
                    known("feature", need, NEEDS)
                return KINDS[known("kind of result", saved["kind"], KINDS)].read(source, saved)
    except zipfile.BadZipFile as error:
        raise InputError(f"{subject} is cut off or damaged ({error}). {AGAIN}") from None
    except UnknownError as error:
        raise InputError(
            f"{subject} has {str(error)[:300]}, which this hymik does not know. {_UPGRADE}"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # any part of the file can be missing or of another type
        fault = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise InputError(f"{subject} is damaged: {str(fault)[:300]}. {AGAIN}") from error
    if not ours:
        raise foreign(subject)
    raise InputError(
        f"{subject} is a saved fit of format version {saved['version']}, and this hymik reads up "
        f"to version {VERSION}. {_UPGRADE}"
    )


def foreign(subject: object) -> InputError:
    return InputError(f"{subject} is not a saved fit. Give a file that fit.save or --save wrote.")
