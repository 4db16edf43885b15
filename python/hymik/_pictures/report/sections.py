"""The parts of the page that need no script. Their text is escaped here, or in tables.py."""

from collections.abc import Iterable, Sequence
from html import escape

from hymik._answers.approximation import Approximation
from hymik._answers.tables import Estimates
from hymik._pictures.report import tables, words
from hymik._pictures.report.cards import Card
from hymik._pictures.report.checks import Checks

# Rows times integration points, above which the criteria can take a second or more.
_CRITERIA_WORK = 300_000
_MOST_OPEN = 30  # rows of a table that is not folded away
_HINTS = {
    "Covariates": "Per unit of a number, or against a category's first level.",
    "Fixed effects": "On the scale of the linear predictor.",
    "Hyperparameters": "A precision τ is also given as the standard deviation 1/\u2060√τ.",
}
_CRITERIA = {
    "dic": "DIC",
    "p_dic": "Effective parameters (DIC)",
    "waic": "WAIC",
    "p_waic": "Effective parameters (WAIC)",
    "log_cpo": "Log CPO",
}


def messages(fit: Estimates, guarded: bool) -> str:
    warnings = [str(warning) for warning in fit.diagnostics.get("warnings", ())]
    notes = [note for note in fit.notices if note not in fit.risk_cautions]  # it shows the rates
    if guarded and (quoting := fit.study.rows.notices):
        notes = [
            "The notices about the data are left out of this page, as they may quote counts.",
            *(note for note in notes if note not in quoting),
        ]
    parts = []
    if warnings or not fit.converged:
        title = "Warnings" if fit.converged else "The fit did not converge: do not rely on it"
        parts.append(f'<aside id="warnings"><h2>{title}</h2>{items(warnings)}</aside>')
    if notes:
        parts.append(f'<aside id="notices"><h2>Notices</h2>{items(notes)}</aside>')
    return "\n".join(parts)


def pictures(cards: Sequence[Card], start: int) -> str:
    """The script draws each one's picture, by its number among all."""
    parts = []
    for i, card in enumerate(cards, start):
        effect = card.effect
        body = f'<p class="written"><code>{escape(effect.written)}</code></p>' * bool(
            effect.written
        )
        body += f'<div id="term-{i}" class="picture"></div>{_hint(card.hint)}{card.html}'
        parts.append(_card(effect.title, body, card.kind + " wide" * (len(effect.panels) > 4)))
    return "\n".join(parts)


def checks(found: Checks, start: int) -> str:
    parts = [
        _card(title, f'<div id="check-{name}"></div>{_hint(hint)}', "check")
        for name, (title, hint) in found.texts.items()
    ]
    parts.append(pictures(found.cards, start))
    if found.omitted:
        parts.append(_card("Checks that are left out", "".join(map(_hint, found.omitted)), "check"))
    return "\n".join(parts)


def summaries(fit: Estimates, guarded: bool) -> str:
    description, cards = fit.study.description, {}
    bodies = {
        "Covariates": tables.ratios(fit),
        "Fixed effects": tables.estimates(fit.fixed),
        "Hyperparameters": tables.hyperparameters(fit),
    }
    for title, body in bodies.items():
        if count := body.count('scope="row"'):
            body = body if count <= _MOST_OPEN else tables.folded(f"{count:,} rows", body)
            cards[title] = body + _hint(_HINTS[title])
    # The number of zeros could tell that every hidden count is one.
    facts = [fact for fact in description.facts.items() if not (guarded and fact[0] == "Zeros")]
    cards["Model"] = tables.pairs(facts)
    cards["Fit"] = tables.pairs(_outcome(fit))
    cards["Priors"] = tables.pairs(
        (", ".join(names), prior) for prior, names in words.priors(fit.study)
    )
    if any(text != "none" for _, text in description.constraints):
        cards["Constraints"] = tables.pairs(description.constraints)
    return "\n".join(_card(title, body) for title, body in cards.items())


def items(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def _outcome(fit: Estimates) -> list[tuple[str, str]]:
    pairs = [("Converged", "yes" if fit.converged else "no")]
    if isinstance(fit, Approximation):
        pairs.append(("Log marginal likelihood", f"{fit.posterior.log_marginal_likelihood:,.2f}"))
        work = len(fit.labels.rows) * len(fit.posterior.weights)
        if work <= _CRITERIA_WORK or "pointwise" in vars(fit.criteria):
            criteria = fit.criteria.totals()
            pairs += [(_CRITERIA.get(k, k), f"{value:,.1f}") for k, value in criteria.items()]
    for name in ("method", "integration"):
        if fit.diagnostics.get(name):
            pairs.append((name.capitalize(), str(fit.diagnostics[name])))
    return [*pairs, ("Time", f"{fit.timings['total']:.2f} s")]


def _card(title: str, body: str, kind: str = "") -> str:
    return f'<section class="card {kind}"><h2>{escape(title)}</h2>{body}</section>'


def _hint(text: str) -> str:
    return f'<p class="hint">{escape(text)}</p>'
