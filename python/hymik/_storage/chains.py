"""An MCMC run: its model and its draws. The predictors and the checks follow from those."""

import numpy as np

from hymik._answers.chains import Chains
from hymik._base.typing import Floats
from hymik._model.labels import Labels
from hymik._routes.mcmc import Trace
from hymik._storage import outputs
from hymik._storage.archive import Reader, Saved, Writer, require
from hymik._storage.facts import read_facts, write_facts
from hymik._storage.studies import read_study, write_study

_FACTS = {
    **dict.fromkeys(["chains", "draws", "tune", "divergences"], int),
    **dict.fromkeys(["max_r_hat", "min_ess"], float),
    "seed": int | None,
}


def write(out: Writer, run: Chains) -> Saved:
    trace, labels = run.trace, run.labels
    names = [each.name for each in labels.hyperparameters]
    return {
        "model": write_study(out, run.study),
        "chains": trace.effects.shape[0],
        "length": trace.effects.shape[1],
        "hyperparameters": {name: out.array(trace.thetas[:, :, j]) for j, name in enumerate(names)},
        "draws": outputs.write_outputs(out, labels, _parts(trace, labels)),
        "statistics": {name: out.array(values) for name, values in trace.statistics.items()},
        **write_facts(run),
    }


def read(source: Reader, saved: Saved) -> Chains:
    study = read_study(source, saved["model"])
    labels, shape = study.labels, (saved["chains"], saved["length"])
    require(min(shape) > 0, "it has no draws")
    names = [each.name for each in labels.hyperparameters]
    require(set(names) == set(saved["hyperparameters"]), "the hyperparameters do not match")
    size = len(labels.fixed) + sum(term.effects for term in labels.terms.values())
    effects = source.room_for(*shape, size)
    statistics = {
        name: source.array(entry, "biuf", *shape) for name, entry in saved["statistics"].items()
    }
    trace = Trace(np.empty((*shape, len(names))), effects, statistics)
    for j, name in enumerate(names):
        trace.thetas[:, :, j] = source.floats(saved["hyperparameters"][name], *shape)
    outputs.read_outputs(source, saved["draws"], labels, _parts(trace, labels))
    return Chains(study, trace, *read_facts(saved, _FACTS))


def _parts(trace: Trace, labels: Labels) -> dict[str, Floats]:
    """With a row for each draw, chain after chain. They are views if the trace is contiguous."""
    parts = {name: trace.output(labels, name) for name in ("fixed", *labels.terms)}
    return {name: part.reshape(-1, part.shape[2]) for name, part in parts.items()}
