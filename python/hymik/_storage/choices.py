"""What the user chose: the formula part by part, its columns, the options and the priors."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from hymik import priors
from hymik._base.errors import InputError
from hymik._base.options import flag, whole
from hymik._model import knorr_held
from hymik._model.families import FAMILIES
from hymik._model.formula import Call, Formula, Lag, Written
from hymik._model.specification import ROLES, Specification
from hymik._model.structures import STRUCTURES
from hymik._storage import graphs, optional, scalars
from hymik._storage.archive import Reader, Saved, Writer, known, require, texts
from hymik._storage.formulas import vetted, vetted_offset
from hymik.priors._base import Prior

OPTIONS = ("family", "constraints", "scale", "jitter")
# The optional fields of `Specification`, in JSON's own types. It checks them itself.
OPTIONAL: tuple[str, ...] = (
    "time_parts",
    "weeks",
    "absent",
    "suppressed",
    "components",
)


def write_choices(out: Writer, chosen: Specification) -> Saved:
    formula = chosen.formula
    given = formula.covariates
    columns = {role: name for role, name in chosen.columns.items() if name is not None}
    structures = chosen.structures.items()
    return {
        "options": {name: getattr(chosen, name) for name in OPTIONS},
        "optional": optional.given(chosen, OPTIONAL),
        "columns": {role: scalars.encode(name) for role, name in columns.items()},
        "covariates": _each(scalars.encode, given) if isinstance(given, tuple) else str(given),
        "keywords": chosen.keywords and dict(chosen.keywords),
        "formula": None if chosen.keywords else _write_formula(formula),
        "graph": None if chosen.graph is None else graphs.write_graph(out, chosen.graph),
        "structures": {name: graphs.write_structure(out, each) for name, each in structures},
    }


def read_choices(source: Reader, saved: Saved, table_columns: list[Any]) -> Specification:
    graph = None if saved["graph"] is None else graphs.read_graph(source, saved["graph"])
    options = {known("option", name, OPTIONS): value for name, value in saved["options"].items()}
    require(len(options) == len(OPTIONS), "an option is missing")
    known("family", options["family"], FAMILIES)
    options |= optional.found(saved, OPTIONAL)
    columns: dict[str, Any] = dict.fromkeys(ROLES)
    for role, name in saved["columns"].items():
        columns[known("kind of column", role, ("response", *ROLES))] = scalars.decode(name)
    trusted = None if source.trusted else table_columns
    given = saved["covariates"]
    covariates = vetted(given, trusted) if isinstance(given, str) else _each(scalars.decode, given)
    if (keywords := saved["keywords"]) is not None:
        options |= {known("keyword", key, knorr_held.KEYWORDS): keywords[key] for key in keywords}
        return knorr_held.specify(graph, columns, covariates, **options)
    parts = saved["formula"]
    formula = Formula(
        response=columns["response"],
        terms=_each(_read_term, parts["terms"]),
        covariates=covariates,
        offsets=tuple(vetted_offset(text, trusted) for text in texts(parts["offsets"])),
        lags=_each(_read_lag, parts["lags"]),
        trend=columns["time"] if flag("trend", parts["trend"]) else None,
    )
    structures = saved["structures"].items()
    options["structures"] = {name: graphs.read_structure(source, each) for name, each in structures}
    return Specification(formula, graph, columns, **options)


def write_prior(prior: Any) -> Saved:
    if (name := type(prior).__name__) not in priors.__all__:
        raise InputError(f"A prior of the class {name} cannot be saved. Use one of hymik.priors.")
    return {"prior": name, "parameters": dataclasses.asdict(prior)}


def read_prior(saved: Saved) -> Prior:
    return getattr(priors, known("prior", saved["prior"], priors.__all__))(**saved["parameters"])


def _write_formula(formula: Formula) -> Saved:
    return {
        "terms": _each(_write_term, formula.terms),
        "offsets": _each(str, formula.offsets),
        "lags": _each(_write_lag, formula.lags),
        "trend": formula.trend is not None,
    }


def _write_term(term: Written) -> Saved:
    calls = [
        {"structure": c.kind, "column": scalars.encode(c.column), "options": dict(c.options)}
        for c in term.calls
    ]
    return {
        "name": term.name,
        "calls": calls,
        "weights": term.weights,
        "by": scalars.encode(term.by),
        "shared": scalars.encode(term.shared),
        "centre": term.centre,
    }


def _read_term(saved: Saved) -> Written:
    return Written(
        name=texts([saved["name"]])[0],
        calls=_each(_read_call, saved["calls"]),
        weights=tuple(texts(saved["weights"])),
        by=scalars.decode(saved["by"]),
        shared=scalars.decode(saved["shared"]),
        centre=flag("centre", saved["centre"]),
    )


def _read_call(saved: Saved) -> Call:
    kind = known("structure", saved["structure"], STRUCTURES)
    options: Mapping[str, Any] = saved["options"]
    for key, value in options.items():
        known("option", key, STRUCTURES[kind].options)
        require(isinstance(value, str | int), f"the option {key} is wrong")
    return Call(kind, scalars.decode(saved["column"]), options)


def _write_lag(lag: Lag) -> Saved:
    return {name: getattr(lag, name) for name in ("column", "lags", "knots", "lag_knots", "series")}


def _read_lag(saved: Saved) -> Lag:
    return Lag(
        column=texts([saved["column"]])[0],
        lags=whole("lags", saved["lags"], 0),
        knots=_each(float, saved["knots"]),
        lag_knots=_each(float, saved["lag_knots"]),
        series=tuple(texts(saved["series"])),
    )


def _each(convert: Callable[[Any], Any], parts: Any) -> tuple[Any, ...]:
    require(isinstance(parts, list | tuple), "a list is due")
    return tuple(map(convert, parts))
