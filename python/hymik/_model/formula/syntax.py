"""Taking a formula's text apart, without evaluating any of it."""

import ast
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from hymik._base.errors import InputError

_OPENING = {"(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(r"""`[^`]*`|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.""", re.DOTALL)
_NAME = re.compile(r"[^\W\d][\w.]*")
_FUNCTION = re.compile(r"(?<![\w.])([^\W\d]\w*)\s*\(")
_KEYWORD = re.compile(r"([\w.]+)\s*=(?!=)(.*)", re.DOTALL)
_WORDS = {"True": True, "TRUE": True, "False": False, "FALSE": False, "None": None}


class Invocation(NamedTuple):
    function: str
    inside: str


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    """Each character or quotation, and how many brackets are open after it."""
    waiting: list[str] = []
    for token in _TOKEN.findall(text):
        if token in _OPENING:
            waiting.append(_OPENING[token])
        elif token in ("`", "'", '"') or (token in ")]}" and waiting[-1:] != [token]):
            raise InputError(f"The formula has an unmatched {token} in {text!r}. Pair it.")
        elif token in ")]}":
            waiting.pop()
        yield token, len(waiting)
    if waiting:
        raise InputError(f"The formula lacks a closing {waiting[-1]} in {text!r}. Add it.")


def split(text: str, marks: str) -> list[tuple[str, str]]:
    """The pieces between the `marks` that are outside all brackets, each after its mark."""
    pieces: list[tuple[str, list[str]]] = [("", [])]
    for token, depth in _tokens(text):
        if depth == 0 and token in marks:
            pieces.append((token, []))
        else:
            pieces[-1][1].append(token)
    return [(mark, "".join(tokens).strip()) for mark, tokens in pieces]


def functions(text: str) -> list[str]:
    """The names that are called anywhere in it, apart from methods."""
    return _FUNCTION.findall("".join(t if len(t) == 1 else " _ " for t, _ in _tokens(text)))


def invocation(text: str) -> Invocation | None:
    """Its parts, if the whole text is one call."""
    if match := _FUNCTION.match(text):
        depths = [depth for _, depth in _tokens(text[match.end() - 1 :])]
        if 0 not in depths[:-1]:
            return Invocation(match[1], text[match.end() : -1].strip())
    return None


def column(text: str) -> str | None:
    """The name, if the text is one: bare, or in backticks."""
    if re.fullmatch(r"`[^`]+`", text):
        return text[1:-1]
    return text if _NAME.fullmatch(text) else None


def arguments(inside: str) -> tuple[list[Any], dict[str, Any]]:
    """Names come as text, and all else must be a constant or a list."""
    positional, named = [], {}
    for _, piece in split(inside, ","):
        if not (match := _KEYWORD.fullmatch(piece)):
            positional += [_value(piece)] if piece else []
        elif match[1] in named:
            raise InputError(f"{match[1]}= is given twice. Keep one.")
        else:
            named[match[1]] = _value(match[2].strip())
    return positional, named


def _value(text: str, nested: bool = False) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if (name := column(text)) is not None:
        return name
    listed = re.fullmatch(r"\[(.*)\]|c?\((.*)\)", text, re.DOTALL)
    if listed and not nested:
        return tuple(
            _value(item, True) for _, item in split(listed[1] or listed[2] or "", ",") if item
        )
    if re.fullmatch(r"""[-+]?[\d.]+([eE][-+]?\d+)?|'[^']*'|"[^"]*\"""", text):
        try:
            return ast.literal_eval(text)
        except (SyntaxError, ValueError):
            pass
    raise InputError(
        f"{text!r} is neither a column nor a constant, and a term's call is never evaluated. "
        "Compute the column beforehand, and put backticks around odd names: `my column`."
    )
