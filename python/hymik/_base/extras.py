"""Optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This needs the package {module.partition('.')[0]}, which hymik's extra '{extra}' "
            f'installs. In hymik\'s source folder, run: pip install ".[{extra}]"',
            name=error.name,
        ) from error
