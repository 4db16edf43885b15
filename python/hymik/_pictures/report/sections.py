"""The parts of the page that need no script. All text passes through `escape` here."""

from collections.abc import Iterable, Sequence
from html import escape
from operator import getitem

import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.tables import Estimates
from hymik._answers.text import rounded
from hymik._pictures.plots import choosing
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.sides import Side
from hymik._pictures.report import words

# Rows times integration points, above which the criteria can take a second or more.
_CRITERIA_WORK = 300_000
_MOST_OPEN = 30  # rows of a table that is not folded away
_MOST_ROWS = 1000  # of a term's table
_HEADINGS = {"mean": "Mean", "sd": "SD", "q025": "2.5%", "q500": "Median", "q975": "97.5%"}
_CRITERIA = {
    "dic": "DIC",
    "p_dic": "Effective parameters (DIC)",
    "waic": "WAIC",
    "p_waic": "Effective parameters (WAIC)",
    "log_cpo": "Log CPO",
}


def messages(fit: Estimates) -> str:
    study = fit.study
    warnings = [str(warning) for warning in fit.diagnostics.get("warnings", ())]
    notes = [*study.rows.notices, *study.description.notes]
    notes += fit.diagnostics.get("notes", ())
    parts = []
    if warnings or not fit.converged:
        title = "Warnings" if fit.converged else "The fit did not converge: do not rely on it"
        parts.append(f'<aside id="warnings"><h2>{title}</h2>{items(warnings)}</aside>')
    if notes:
        parts.append(f'<aside id="notices"><h2>Notices</h2>{items(dict.fromkeys(notes))}</aside>')
    return "\n".join(parts)


def terms(fit: Estimates, effects: Sequence[Effect]) -> str:
    """A card for each, in which the script draws its picture."""
    cards = []
    for i, (name, effect) in enumerate(zip(choosing.names(fit), effects, strict=True)):
        body = f'<p class="written"><code>{escape(effect.written)}</code></p>'
        body += f'<div id="term-{i}" class="picture"></div>'
        body += f'<p class="hint">{escape(words.caption(effect))}</p>'
        if name in fit.effects and len(table := fit.effects[name]) <= _MOST_ROWS:
            body += _folded("Table, on the predictor's scale", estimates(table))
        cards.append(_card(effect.title, body, "term" + " wide" * (len(effect.panels) > 4)))
    return "\n".join(cards)


def tables(fit: Estimates) -> str:
    description, cards = fit.study.description, {}
    for title, table in {"Fixed effects": fit.fixed, "Hyperparameters": fit.hyperparameters}.items():
        if count := len(table):
            body = estimates(table)
            cards[title] = body if count <= _MOST_OPEN else _folded(f"{count:,} rows", body)
    cards["Model"] = _pairs(description.facts.items())
    cards["Fit"] = _pairs(_outcome(fit))
    cards["Priors"] = _pairs((", ".join(names), prior) for prior, names in words.priors(fit.study))
    if description.constraints:
        cards["Constraints"] = _pairs(description.constraints)
    return "\n".join(_card(title, body) for title, body in cards.items())


def items(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def _outcome(fit: Estimates) -> list[tuple[str, str]]:
    pairs = [("Converged", "yes" if fit.converged else "no")]
    if isinstance(fit, Approximation):
        pairs.append(("Log marginal likelihood", f"{fit.posterior.log_marginal_likelihood:,.2f}"))
        work = len(fit.labels.rows) * len(fit.posterior.weights)
        if "criteria" in vars(fit) or work <= _CRITERIA_WORK:
            criteria = fit.criteria.totals()
            pairs += [(_CRITERIA.get(k, k), f"{value:,.1f}") for k, value in criteria.items()]
    for name in ("method", "integration"):
        if fit.diagnostics.get(name):
            pairs.append((name.capitalize(), str(fit.diagnostics[name])))
    return [*pairs, ("Time", f"{fit.timings['total']:.2f} s")]


def estimates(table: pd.DataFrame) -> str:
    if not isinstance(index := table.index, pd.MultiIndex):
        names = [[text] for text in Side("", index).texts]
    else:
        texts = [Side("", level).texts for level in index.levels]
        names = [list(map(getitem, texts, codes)) for codes in zip(*index.codes, strict=True)]
    values = table[list(_HEADINGS)].to_numpy(dtype=float).tolist()
    head = "".join(f'<th scope="col">{heading}</th>' for heading in _HEADINGS.values())
    body = "".join(
        _row(": ".join(name), [rounded(value, row[1]) for value in row])
        for name, row in zip(names, values, strict=True)
    )
    return f'<table class="numbers"><thead><tr><td></td>{head}</tr></thead>{body}</table>'


def _card(title: str, body: str, kind: str = "") -> str:
    return f'<section class="card {kind}"><h2>{escape(title)}</h2>{body}</section>'


def _folded(summary: str, body: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{body}</details>"


def _pairs(pairs: Iterable[tuple[str, str]]) -> str:
    return f'<table class="pairs">{"".join(_row(name, [text]) for name, text in pairs)}</table>'


def _row(name: str, texts: Sequence[str]) -> str:
    cells = "".join(f"<td>{escape(text)}</td>" for text in texts)
    return f'<tr><th scope="row">{escape(name)}</th>{cells}</tr>'
