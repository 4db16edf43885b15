"""Joint draws. They keep the labels of their tables, and neither a model nor its responses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.draws import Sample
from hymik._base.options import flag
from hymik._model.families import FAMILIES, KnownVariance
from hymik._model.formula import Call, Written
from hymik._model.labels import Labels
from hymik._model.parameters import LOADING, Hyperparameter
from hymik._model.places import Reading
from hymik._model.structures import Context
from hymik._model.structures.iid import Iid
from hymik._model.term import Axis, Term
from hymik._storage import outputs, sequences
from hymik._storage.archive import Reader, Saved, Writer, known, require, texts
from hymik._storage.choices import read_prior, write_prior

# For each internal scale, a kind of hyperparameter that has it.
_SCALES = {
    "log": "precision",
    "logit": "proportion",
    "correlation": "correlation",
    "identity": LOADING,
}


def write(out: Writer, draws: Sample) -> Saved:
    labels = draws.labels
    families = {family: name for name, family in FAMILIES.items()} | {KnownVariance: "gaussian"}
    hyperparameters = [
        {"name": each.name, "scale": _scale(each), **write_prior(each.prior)}
        for each in labels.hyperparameters
    ]
    return {
        "family": families[labels.family],
        "known_variance": labels.family is KnownVariance,
        "index": sequences.write(out, labels.rows),
        "areas": None if labels.areas is None else labels.areas.tolist(),
        "times": None if labels.times is None else sequences.write(out, labels.times),
        "exposure": out.array(labels.exposure),
        "slopes": labels.fixed[1:],
        "terms": [_write_term(out, term) for term in labels.terms.values()],
        "hyperparameters": hyperparameters,
        "thetas": out.array(draws.thetas),
        "predictors": labels.outputs["predictors"].stop,
        **outputs.write_predictors(out, labels),
        "draws": outputs.write_outputs(out, labels, outputs.by_name(labels, draws.outputs.T)),
    }


def read(source: Reader, saved: Saved) -> Sample:
    index, family = sequences.read(source, saved["index"]), saved["family"]
    areas = None if saved["areas"] is None else pd.Index(texts(saved["areas"]), name="area")
    times = None if saved["times"] is None else sequences.read(source, saved["times"])
    of_row, of_cell = outputs.read_predictors(source, saved, len(index), areas, times)
    require(max(of_row.max(), of_cell.max()) < saved["predictors"], "a predictor is missing")
    terms = {each["name"]: _read_term(source, each) for each in saved["terms"]}
    fixed = ("intercept", *texts(saved["slopes"]))
    sizes = {"predictors": saved["predictors"], "fixed": len(fixed)}
    require(sizes.keys().isdisjoint(texts([*terms])), "a term has a reserved name")
    sizes |= {name: term.effects for name, term in terms.items()}
    ends = np.cumsum(list(sizes.values())).tolist()
    given = flag("known_variance", saved["known_variance"])
    labels = Labels(
        areas=areas,
        times=times,
        rows=index,
        fixed=fixed,
        hyperparameters=tuple(map(_read_hyperparameter, saved["hyperparameters"])),
        terms=terms,
        outputs={
            name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)
        },
        predictor_of_row=of_row,
        predictor_of_cell=of_cell,
        exposure=source.floats(saved["exposure"], len(index), finite=False),
        family=KnownVariance if given else FAMILIES[known("family", family, FAMILIES)],
    )
    names, own = ([each.name for each in part.hyperparameters] for part in (labels, labels.family))
    require(names[len(names) - len(own) :] == own, "the family's hyperparameters are missing")
    thetas = source.floats(saved["thetas"], None, len(names))
    values = source.room_for(ends[-1], len(thetas))
    outputs.read_outputs(source, saved["draws"], labels, outputs.by_name(labels, values.T))
    return Sample(labels, thetas, values)


def outline(name: str, axes: Sequence[tuple[str, pd.Index]], weights: Sequence[str] = ()) -> Term:
    """A term of which only the table is known: the role and the labels of each of its columns."""
    found = []
    for role, labels in axes:
        rule = {"season": "time", "": "labels"}.get(role, role)
        period = len(labels) if role == "season" else None
        found.append(Axis(Reading(str(labels.name), rule), labels, period))
    written = Written(name, tuple(Call("iid", a.reading.column) for a in found), tuple(weights))
    factors = [Iid(Context(len(axis.labels))) for axis in found]
    return Term(written, found, factors, None, 0.0, False)


def _write_term(out: Writer, term: Term) -> Saved:
    axes = [term.axes[i] for i in np.argsort(term.order)]
    columns = [{"role": axis.role, "labels": sequences.write(out, axis.labels)} for axis in axes]
    return {"name": term.name, "weights": term.written.weights, "columns": columns}


def _read_term(source: Reader, saved: Saved) -> Term:
    roles = ("area", "time", "season", "")
    axes = [
        (known("role", each["role"], roles), sequences.read(source, each["labels"]))
        for each in saved["columns"]
    ]
    require(np.prod([float(len(a[1])) for a in axes]) <= source.size, "it has too many levels")
    return outline(saved["name"], axes, texts(saved["weights"]))


def _scale(parameter: Hyperparameter) -> str:
    one: Any = np.ones(())
    for scale, kind in _SCALES.items():
        if Hyperparameter("", kind, parameter.prior).natural(one) == parameter.natural(one):
            return scale
    raise AssertionError(f"the format has no scale for a {parameter.kind}")


def _read_hyperparameter(saved: Saved) -> Hyperparameter:
    kind = _SCALES[known("scale", saved["scale"], _SCALES)]
    return Hyperparameter(texts([saved["name"]])[0], kind, read_prior(saved))
