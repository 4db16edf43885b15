"""A model in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hymik._model.observations import Observations
from hymik._model.problem import Problem
from hymik.priors import PCPrecision
from hymik.priors._base import Prior


@dataclass(frozen=True)
class Description:
    facts: dict[str, str]
    priors: list[tuple[str, str]]
    notes: list[str]

    @classmethod
    def of(
        cls,
        problem: Problem,
        rows: Observations,
        options: Mapping[str, Any],
        priors: Sequence[tuple[str, Prior]],
    ) -> "Description":
        setting, kind = problem.setting, options["interaction"]
        bases = [name for name in ("exposure", "trials") if options[name] is not None]
        exposure = "".join(f", {name} {options[name]}" for name in bases)
        unused = len(rows.index) - int(problem.predictors.informative.sum())
        sizes = np.bincount(setting.icar.component_of)
        parts, islands = int(np.sum(sizes > 1)), int(np.sum(sizes == 1))
        first, last = rows.times[[0, -1]].astype(str)
        effects = [f"{options['temporal']} in time", f"{options['spatial']} in space"]
        if options["season"] is not None:
            effects.append(f"season of {options['season']} steps")
        if kind is not None:
            effects.append(
                f"type {kind} interaction ({options['constraints'].upper()} constraints)"
            )
        structure = "scaled" if setting.scale else "not scaled"
        facts = {
            "Response": f"{options['response']} ({options['family'].replace('_', ' ')}){exposure}",
            "Rows": f"{len(rows.index):,}" + f", {unused:,} of them only predicted" * bool(unused),
            "Areas": f"{setting.areas:,}, with {_counted(parts, 'connected part')}"
            + f" and {_counted(islands, 'island')}" * bool(islands),
            "Times": f"{setting.times:,}, from {first} to {last}",
            "Effects": ", ".join(effects),
            "Structure": structure + f", jitter {setting.jitter:g}" * bool(setting.jitter),
        }
        return cls(facts, [(name, repr(prior)) for name, prior in priors], _notes(problem))

    def lines(self) -> list[str]:
        return ["Knorr-Held model", *_aligned(list(self.facts.items()))]

    def prior_lines(self) -> list[str]:
        return ["Priors", *_aligned(self.priors)]


def _notes(problem: Problem) -> list[str]:
    notes, term = [], problem.interaction
    if term is not None and term.free_trends and not term.jitter:
        notes.append("Under GC with RW2, each area has its own linear trend, with a flat prior.")
    if term is not None and len(term.over_time) == 2:
        notes.append(
            "SC removes each area's linear trend from the model, which can worsen the fit. "
            "Marginal likelihoods under SC and GC are not comparable."
        )
    if problem.setting.has_trend:
        notes.append("The fixed effects hold the linear trend, so the temporal effect has none.")
    return notes + prior_clashes(problem)


def prior_clashes(problem: Problem) -> list[str]:
    """Default priors suit a predictor of about unit size, which an identity link may not have."""
    family, notes = problem.responses, []
    if family.counts:
        return []
    mean, sd = family.response.mean(), family.response.std()
    if sd > 3 and any(each.prior == PCPrecision() for each in problem.hyperparameters):
        notes.append(
            f"The response has an sd of {sd:.3g}, and the default priors expect sds below 1. "
            "Standardise it, or give each precision a PCPrecision with a larger upper_sd."
        )
    if (mean - problem.fixed.mean[0]) ** 2 * problem.fixed.precision[0, 0] > 9:
        notes.append(
            f"The response's mean, {mean:.3g}, is far out in the intercept's prior. Centre the "
            "response, or give the intercept a wider Normal prior."
        )
    return notes


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * int(count != 1)}"


def _aligned(pairs: Sequence[tuple[str, str]]) -> list[str]:
    width = max(len(name) for name, _ in pairs)
    return [f"  {name:<{width}}  {text}" for name, text in pairs]
