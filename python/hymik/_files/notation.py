"""Numbers as files spell them: with a decimal point or comma, and grouped in thousands."""

import re

# What R, pandas, Excel and databases write for a missing value.
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "<na>", "null"})
_SPACERS = " '\u00a0\u2009\u202f\u2019"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_SPACERS}])[0-9]{{3}}(\1[0-9]{{3}})*"
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(rf"[+\-\u2212]?(?:{digits}(?:e[+-]?[0-9]+)?|inf)", re.IGNORECASE)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# A short cut for the usual case: a point that is not followed by a group of three digits.
_PLAIN_DECIMAL = re.compile(r"-?[0-9]+\.(?![0-9]{3}$)[0-9]+")
_POINT = frozenset(".")
_TO_PLAIN = {
    ".": str.maketrans("\u2212", "-", "," + _SPACERS),
    ",": str.maketrans("\u2212,", "-.", "." + _SPACERS),
}


def marks(text: str) -> frozenset[str]:
    """The decimal marks with which the text is a number: both for 12 and for 1,234."""
    if _PLAIN_DECIMAL.fullmatch(text):
        return _POINT
    return frozenset(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text))


def value(text: str, mark: str) -> float:
    """The number, for a mark among `marks(text)`."""
    return float(text.translate(_TO_PLAIN[mark]))
