"""A model of any formula, in the sentences of a methods section."""

from collections.abc import Iterator, Sequence

from hymik._model.formula import Call, Lag
from hymik._model.structures import STRUCTURES
from hymik._model.study import Study
from hymik._model.term import Term
from hymik._pictures.plots.choosing import title
from hymik._pictures.report import prior_prose, words
from hymik._pictures.report.words import listed

_BASES = {
    "exposure": "the exposure",
    "trials": "the number of trials",
    "variance": "the sampling variance",
}


def model(study: Study) -> list[str]:
    return [
        _response(study),
        f"The linear predictor held {listed(list(_parts(study)))}.",
        *_constraints(study),
        *_structures(study),
        prior_prose.sentence(study),
    ]


def _response(study: Study) -> str:
    labels, columns = study.labels, study.chosen.columns
    extent = "" if labels.areas is None else f" in {words.many(len(labels.areas), 'area')}"
    extent += "" if labels.times is None else f" at {words.many(len(labels.times), 'time')}"
    bases = [f"“{columns[role]}” as {use}" for role, use in _BASES.items() if columns[role]]
    kind = (
        "space-time model (Knorr-Held 2000)" if study.chosen.keywords else "latent Gaussian model"
    )
    count = words.many(int(study.rows.informative.sum()), "observation")
    return (
        f"We modelled {count} of {columns['response']}{extent} as "
        f"{', taking '.join([labels.family.words, *bases])}, in a Bayesian {kind}."
    )


def _parts(study: Study) -> Iterator[str]:
    formula, rows = study.chosen.formula, study.rows
    yield "an intercept"
    lagged = sum(len(basis.names("")) for basis in rows.lags) + (formula.trend is not None)
    if slopes := prior_prose.variables(rows.covariate_names[: len(rows.covariate_names) - lagged]):
        yield f"{'fixed effects' if len(slopes) > 1 else 'a fixed effect'} of {listed(slopes)}"
    yield from (f"the offset {offset}" for offset in formula.offsets)
    yield from map(_lag, formula.lags)
    if formula.trend is not None:
        yield f"a linear trend in {formula.trend}"
    for term in study.problem.terms:
        keywords = study.chosen.keywords
        typed = keywords is not None and term.name == "interaction"
        yield _term(
            term, f"a type {keywords['interaction']} space-time" if keywords and typed else "an"
        )


def _lag(lag: Lag) -> str:
    def shape(knots: Sequence[float]) -> str:
        if not knots:
            return "linear"
        where = f"{'knots' if len(knots) > 1 else 'a knot'} at {listed([f'{k:g}' for k in knots])}"
        return f"a natural cubic spline with {where}"

    return (
        f"a distributed lag of {lag.column} from 0 to {words.many(lag.lags, 'step')}, which was "
        f"{shape(lag.knots)} in its value, and {shape(lag.lag_knots)} in the lag"
    )


def _term(term: Term, article: str) -> str:
    written = term.written
    text = listed([_factor(call) for call in written.calls])
    if len(written.calls) > 1:
        text = f"{article} interaction, the Kronecker product of {text}"
    if written.weights:
        text = f"a slope on {' × '.join(written.weights)} that varied as {text}"
    if written.by is not None:
        text += f", with an independent copy for each {written.by} and common hyperparameters"
    if written.shared is not None:
        text += f", shared by the levels of {written.shared} with a loading for each but the first"
    return text


def _factor(call: Call) -> str:
    options, text, over = call.options, STRUCTURES[call.kind].words, call.column
    if options.get("cyclic") or "period" in options:
        text = text.replace("a ", "a cyclic ", 1)
    if "period" in options:
        over = f"a season of {options['period']} steps of {over}"
    if "bins" in options:
        over = f"{options['bins']} equal bins of {over}"
    given = options.get("graph", options.get("structure"))
    return f"{text} over {over}" + f" (given by “{given}”)" * (given is not None)


def _constraints(study: Study) -> Iterator[str]:
    held = [
        _held(f"the {title(study, study.labels.terms[name])}", text)
        for name, text in study.description.constraints
        if text != "none"
    ]
    crossed = [term for term in study.problem.terms if len(term.written.calls) > 1]
    factors = [factor for term in crossed for factor in term.factors if factor.constraints]
    source = " (Goicoa et al. 2018)" * bool(factors)
    if any(factor.leans_on_data and not len(factor.free) for factor in factors):
        source = " (Schrödle and Held 2011)"
    if held:
        yield f"For identifiability{source}, {listed(held)}."


def _held(subject: str, constraints: str) -> str:
    part, text = "its structured part ", constraints.replace("; ", ", and ")
    if text.startswith(part):
        return f"the structured part of {subject} {text.removeprefix(part)}"
    return f"{subject} {text}"


def _structures(study: Study) -> Iterator[str]:
    terms = study.problem.terms
    if study.chosen.scale and any(factor.constraints for term in terms for factor in term.factors):
        yield "Intrinsic structure matrices were scaled to generalised variance one."
    if any(term.jitter for term in terms):
        yield f"The intrinsic terms had a diagonal jitter of {study.chosen.jitter:g}."
