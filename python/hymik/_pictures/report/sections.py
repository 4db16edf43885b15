"""The parts of the page that need no script. All text passes through `escape` here."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from hymik._answers.text import rounded
from hymik._pictures.plots.scale import Result

# Rows times integration points, above which the criteria can take a second or more.
_CRITERIA_WORK = 300_000
_HEADINGS = {"mean": "Mean", "sd": "SD", "q025": "2.5%", "q500": "Median", "q975": "97.5%"}
_CRITERIA = {
    "dic": "DIC",
    "p_dic": "Effective parameters (DIC)",
    "waic": "WAIC",
    "p_waic": "Effective parameters (WAIC)",
    "log_cpo": "Log CPO",
}


def messages(fit: Result) -> str:
    study = fit.study
    warnings = [str(warning) for warning in fit.diagnostics.get("warnings", ())]
    notes = [*study.chosen.graph._notices, *study.rows.notices, *study.description.notes]
    notes += fit.diagnostics.get("notes", ())
    parts = []
    if warnings or not fit.converged:
        title = "Warnings" if fit.converged else "The fit did not converge: do not rely on it"
        parts.append(f'<aside id="warnings"><h2>{title}</h2>{items(warnings)}</aside>')
    if notes:
        parts.append(f'<aside id="notices"><h2>Notices</h2>{items(dict.fromkeys(notes))}</aside>')
    return "\n".join(parts)


def tables(fit: Result) -> str:
    description = fit.study.description
    found = {"Fixed effects": fit.fixed, "Hyperparameters": fit.hyperparameters}
    cards = {title: estimates(table) for title, table in found.items() if len(table)}
    cards["Model"] = _pairs(description.facts.items())
    cards["Fit"] = _pairs(_outcome(fit))
    cards["Priors"] = _pairs(description.priors)
    if (season := getattr(fit, "season", None)) is not None:
        cards["Seasonal effect, on the predictor's scale"] = estimates(season)
    return "\n".join(
        f'<section class="card"><h2>{escape(title)}</h2><div class="scroll">{body}</div></section>'
        for title, body in cards.items()
    )


def items(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def _outcome(fit: Result) -> list[tuple[str, str]]:
    pairs = [("Converged", "yes" if fit.converged else "no")]
    if (evidence := getattr(fit, "log_marginal_likelihood", None)) is not None:
        pairs.append(("Log marginal likelihood", f"{evidence:,.2f}"))
    work = len(fit.study.rows.index) * fit.diagnostics.get("integration_points", 1)
    if "criteria" in vars(fit) or work <= _CRITERIA_WORK:
        criteria = getattr(fit, "criteria", None)
        if criteria is not None:
            pairs += [(_CRITERIA.get(k, k), f"{value:,.1f}") for k, value in criteria.items()]
    for name in ("method", "integration"):
        if fit.diagnostics.get(name):
            pairs.append((name.capitalize(), str(fit.diagnostics[name])))
    return [*pairs, ("Time", f"{fit.timings['total']:.2f} s")]


def estimates(table: pd.DataFrame) -> str:
    names = table.index.to_frame().astype(str).to_numpy().tolist()
    values = table[list(_HEADINGS)].to_numpy(dtype=float).tolist()
    head = "".join(f'<th scope="col">{heading}</th>' for heading in _HEADINGS.values())
    body = "".join(
        _row(": ".join(name), [rounded(value, row[1]) for value in row])
        for name, row in zip(names, values, strict=True)
    )
    return f'<table class="numbers"><thead><tr><td></td>{head}</tr></thead>{body}</table>'


def _pairs(pairs: Iterable[tuple[str, str]]) -> str:
    return f"<table>{''.join(_row(name, [text]) for name, text in pairs)}</table>"


def _row(name: str, texts: Sequence[str]) -> str:
    cells = "".join(f"<td>{escape(text)}</td>" for text in texts)
    return f'<tr><th scope="row">{escape(name)}</th>{cells}</tr>'
