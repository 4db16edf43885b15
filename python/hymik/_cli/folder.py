"""Replacing a set of files in a folder, either all of them or none."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from hymik._base.errors import InputError

Writer: TypeAlias = Callable[[Path], None]


def check_folder(
    folder: Path, names: Iterable[str], inputs: Iterable[Path], flag: str = "--out"
) -> None:
    """Refuse now what would fail, or would destroy an input, after a long fit."""
    sources = {os.path.realpath(path) for path in inputs}
    with _reported(folder, flag), _created(folder):
        for target in (folder / name for name in names):
            if target.is_dir():
                raise InputError(f"{target} is a folder. Move it, or choose another {flag}.")
            if os.path.realpath(target) in sources:
                raise InputError(f"The results would replace {target}. Choose another {flag}.")
        _staging(folder).rmdir()


def replace_files(folder: Path, writers: Mapping[str, Writer | None], flag: str = "--out") -> None:
    """Write each file, or remove it if it has no writer. A failure leaves the folder as it was."""
    with _reported(folder, flag), _created(folder):
        staging = _staging(folder)
        touched: list[str] = []
        try:
            for name, write in writers.items():
                if write is not None:
                    write(staging / name)
            for name, write in writers.items():
                touched.append(name)
                with suppress(FileNotFoundError):
                    (folder / name).replace(staging / f"{name}.old")
                if write is not None:
                    (staging / name).replace(folder / name)
        except BaseException:
            for name in touched:
                if os.path.lexists(old := staging / f"{name}.old"):
                    old.replace(folder / name)
                elif writers[name] is not None and not (staging / name).exists():
                    (folder / name).unlink()
            # Not in a `finally`: if the undoing fails too, the old files are still in here.
            shutil.rmtree(staging)
            raise
        shutil.rmtree(staging)


def _staging(folder: Path) -> Path:
    # Inside the folder, because a rename is atomic only within one file system.
    # Not from mkdtemp: on Windows the files would keep its owner-only permissions.
    staging = folder / f".hymik-{secrets.token_hex(8)}"
    staging.mkdir()
    return staging


@contextmanager
def _created(folder: Path) -> Iterator[None]:
    """Make the folder and its parents, and afterwards remove the new ones that stayed empty."""
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in new:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _reported(folder: Path, flag: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(
            f"Cannot write to the folder {folder}: {cause}. Choose another {flag}."
        ) from None
