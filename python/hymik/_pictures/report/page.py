"""Putting the page together, and writing it."""

import base64
import hashlib
import json
import os
import secrets
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from hymik._base.version import __version__
from hymik._base.errors import InputError
from hymik._pictures.plots.atlas import HOW_TO_ATTACH
from hymik._pictures.plots.scale import Result, time_labels
from hymik._pictures.report import sections
from hymik._pictures.report.methods import methods
from hymik._pictures.report.payload import payload, readable

_SCRIPTS = ("values.js", "chart.js", "map.js", "page.js")


def write(fit: Result, path: str | os.PathLike[str]) -> Path:
    """Replace `path` with the report, or else leave it as it was."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The report needs a path, such as 'report.html', not {path!r}.")
    target = Path(path)
    content = _render(fit).encode(errors="replace")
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


def _render(fit: Result) -> str:
    study = fit.study
    scale, times = readable(fit)[0], time_labels(study)
    style = _asset("page.css")
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    paragraph, references = methods(fit)
    centre = "1" if scale.relative else f"the overall level of the data, {scale.level}"
    texts = {
        "title": f"{study.chosen.columns['response']} over space and time",
        "subtitle": f"{len(study.labels.areas):,} areas · {len(times):,} times, "
        f"from {times[0]} to {times[-1]}",
        "quantity": scale.name,
        "centre": centre,
        "no_map": f"There is no map, as the graph has no shapes. {HOW_TO_ATTACH}",
        "methods": paragraph,
        "version": __version__,
    }
    return Template(_asset("page.html")).substitute(
        {name: escape(text) for name, text in texts.items()},
        policy=f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "base-uri 'none'; form-action 'none'",
        style=style,
        script=script,
        # With no "<" in it, no label can end the element that holds the data.
        data=json.dumps(payload(fit), allow_nan=False).replace("<", r"\u003c"),
        messages=sections.messages(fit),
        temporal=sections.estimates(fit.temporal) if fit.temporal is not None else "",
        tables=sections.tables(fit),
        references=sections.items(references),
    )


def _asset(name: str) -> str:
    return files("hymik._pictures.report").joinpath(name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
