"""Putting the page together, and writing it."""

import base64
import hashlib
import json
import os
import re
import secrets
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._base.version import __version__
from hymik._pictures.plots import cells
from hymik._pictures.report import cards, regions, sections, words
from hymik._pictures.report.checks import checks
from hymik._pictures.report.counts import Counts
from hymik._pictures.report.methods import methods
from hymik._pictures.report.payload import payload
from hymik._pictures.report.settings import Settings

_SCRIPTS = (
    "values.js",
    "chart.js",
    "ranks.js",
    "heat.js",
    "checks.js",
    "map.js",
    "explorer.js",
    "page.js",
)
_PART = re.compile(r"<!--(if|unless) (\w+)-->(.*?)<!--end \2-->", re.DOTALL)


def write(fit: Estimates, path: str | os.PathLike[str], **options: Any) -> Path:
    """Replace `path` with the report, or else leave it as it was."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The report needs a path, such as 'report.html', not {path!r}.")
    target = Path(path)
    settings = Settings.checked(fit.study, **options)
    content = _render(fit, settings).encode(errors="replace")
    draft = target.parent / f".hymik-{secrets.token_hex(8)}.html"
    try:
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write the report to {target}: {error.strerror or error}. Name a file in a "
            "folder that exists."
        ) from None
    return target


def _render(fit: Estimates, settings: Settings) -> str:
    study, labels, guarded = fit.study, fit.labels, settings.suppress_below is not None
    counts = Counts.of(fit, settings.suppress_below) if cells.gridded(study) else None
    (paragraph, references), regional = methods(fit), []
    if counts is not None and settings.regions is not None:
        card, sentence = regions.card(fit, counts, settings)
        regional, paragraph = [card], paragraph + sentence
    terms, checked = list(cards.terms(fit, settings, guarded)), checks(fit, counts)
    effects = [card.effect for card in (*terms, *regional, *checked.cards)]
    data = payload(fit, effects, counts, settings) | {"checks": checked.data}
    style = _asset("page.css")
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    texts = {"methods": paragraph, "version": __version__, **words.heading(study, settings)}
    texts["contents"] = words.contents(study, data["grid"], settings)
    if data["grid"] is not None:
        texts |= words.explorer(study, data["grid"])
    areas, times = labels.areas is not None, labels.times is not None
    has = {"areas": areas, "times": times, "both": areas and times, "grid": areas or times}
    has |= {"map": cells.geometry(study) is not None}
    return Template(_kept(_asset("page.html"), has)).substitute(
        {name: escape(text) for name, text in texts.items()},
        policy=f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "base-uri 'none'; form-action 'none'",
        style=style,
        script=script,
        # With no "<" in it, no label can end the element that holds the data.
        data=json.dumps(data, allow_nan=False).replace("<", r"\u003c"),
        messages=sections.messages(fit, guarded),
        terms=sections.pictures(terms, 0),
        regions=sections.pictures(regional, len(terms)),
        checks=sections.checks(checked, len(terms) + len(regional)),
        tables=sections.summaries(fit, guarded),
        references=sections.items(references),
    )


def _kept(template: str, has: Mapping[str, bool]) -> str:
    """Without the parts that do not apply to the model."""
    return _PART.sub(lambda m: _kept(m[3], has) * (has[m[2]] == (m[1] == "if")), template)


def _asset(name: str) -> str:
    return files("hymik._pictures.report").joinpath(name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
