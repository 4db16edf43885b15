"""Keeping text from running as a spreadsheet formula, in a way that can be undone."""

import re

from hymik._base.names import NUMBER

# Text that looks escaped already is escaped again, so that `unescape` cannot change it.
_RISKY = re.compile(r"'*[=+\-@\t\r]")


def escape(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would evaluate it."""
    return f"'{text}" if _is_risky(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_risky(text[1:]) else text


def _is_risky(text: str) -> bool:
    return _RISKY.match(text) is not None and NUMBER.fullmatch(text) is None
