"""A model in words."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from hymik._model.account import Account
from hymik._model.observations import Observations
from hymik._model.predictors import MOST_EFFECTS
from hymik._model.problem import Problem
from hymik._model.slips import slips
from hymik._model.specification import Specification
from hymik._model.term import Axis, Term
from hymik.priors import PCPrecision


@dataclass(frozen=True)
class Description:
    title: str
    account: Account
    facts: dict[str, str]
    constraints: list[tuple[str, str]]  # by term
    priors: list[tuple[str, str]]
    notes: list[str]

    @classmethod
    def of(cls, chosen: Specification, rows: Observations, problem: Problem) -> "Description":
        priors = [(each.name, repr(each.prior)) for each in problem.hyperparameters]
        names = ("intercept", *rows.covariate_names)
        normals = list(map(repr, problem.fixed.priors))
        normals[0] += " at the covariates' centre" * problem.fixed.anchored
        priors += zip(names, normals, strict=True)
        account = Account.of(rows, chosen.distribution.counts)
        notes = [*_notes(problem), *prior_clashes(problem), *slips(chosen, rows, problem)]
        return cls(
            title="Latent Gaussian model" if chosen.keywords is None else "Knorr-Held model",
            account=account,
            facts=dict(_facts(chosen, rows, account)),
            constraints=[(term.name, "; ".join(_held(term)) or "none") for term in problem.terms],
            priors=priors,
            notes=list(dict.fromkeys(notes)),
        )

    def lines(self) -> list[str]:
        return [self.title, *_aligned(list(self.facts.items()))]

    def constraint_lines(self) -> list[str]:
        return ["Constraints", *_aligned(self.constraints), ""] if self.constraints else []

    def prior_lines(self) -> list[str]:
        return ["Priors", *_aligned(self.priors)]


def _facts(
    chosen: Specification, rows: Observations, account: Account
) -> Iterator[tuple[str, str]]:
    columns, keywords = chosen.columns, chosen.keywords
    bases = [name for name in ("exposure", "trials", "variance") if columns[name] is not None]
    exposure = "".join(f", {name} {columns[name]}" for name in bases)
    if keywords is None:
        yield "Formula", str(chosen.formula)
    yield "Response", f"{columns['response']} ({chosen.family.replace('_', ' ')}){exposure}"
    yield from account.facts()
    if rows.areas is not None:
        text = f"{len(rows.areas):,}"
        if chosen.graph is not None:
            sizes = np.bincount(connected_components(chosen.graph.adjacency, directed=False)[1])
            parts, islands = int(np.sum(sizes > 1)), int(np.sum(sizes == 1))
            text += f", with {_counted(parts, 'connected part')}"
            text += f" and {_counted(islands, 'island')}" * bool(islands)
            text += ", each with its own level" * (parts > 1 and chosen.components == "separate")
        yield "Areas", text
    if rows.times is not None:
        first, last = rows.times[[0, -1]].astype(str)
        yield "Times", f"{len(rows.times):,}, from {first} to {last}"
    if keywords is not None:
        effects = [f"{keywords['temporal']} in time", f"{keywords['spatial']} in space"]
        if keywords["season"] is not None:
            effects.append(f"season of {keywords['season']} steps")
        if (kind := keywords["interaction"]) is not None:
            effects.append(f"type {kind} interaction ({chosen.constraints.upper()} constraints)")
        yield "Effects", ", ".join(effects)
    structure = "scaled" if chosen.scale else "not scaled"
    yield "Structure", structure + f", jitter {chosen.jitter:g}" * bool(chosen.jitter)


def _name(axis: Axis) -> str:
    return "season" if axis.period else str(axis.reading.column)


def _for_each(term: Term, axis: Axis) -> str:
    others = " and ".join(_name(other) for other in term.axes if other is not axis)
    return f" for each {others}" * bool(others)


def _held(term: Term) -> Iterator[str]:
    """Its constraints."""
    for axis, factor in zip(term.axes, term.factors, strict=True):
        if factor.constraints:
            yield factor.constraint_words(_name(axis)) + _for_each(term, axis)
    if 0 in term.conditions:
        copies = f" for each {term.written.by}" if term.written.by else ""
        yield f"sums to zero over all its levels{copies}"
    if 1 in term.conditions:
        yield f"has no linear trend in {_name(term.axes[0])}"
    if count := term.removed.shape[0]:
        yield f"leaves {_counted(count, 'linear trend')} to the fixed effects or to another term"


def _notes(problem: Problem) -> Iterator[str]:
    for term in problem.terms:
        several = len(term.written.calls) > 1
        for axis, factor in zip(term.axes, term.factors, strict=True):
            if len(term.axes) > 1 and len(factor.free) and term.flat and not term.jitter:
                yield (
                    f"{'Under GC with RW2, the' if several else 'The'} term {term.name} has its "
                    f"own linear trend{_for_each(term, axis)}, with a flat prior."
                )
            if several and factor.leans_on_data and not len(factor.free):
                yield (
                    f"SC removes the linear trend{_for_each(term, axis)} from the model, which can "
                    "worsen the fit. Marginal likelihoods under SC and GC are not comparable."
                )
        if term.name == "temporal" and term.written.calls[0].options.get("trend") is False:
            yield "The fixed effects hold the linear trend, so the temporal effect has none."
    if crowded := problem.predictors.crowded:
        yield (
            f"The rows of {_counted(crowded, 'cell')} take more than {MOST_EFFECTS} effects each, "
            "so `risk` is missing there. Read `fitted`, or name a finer column as time."
        )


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
    wrapper = textwrap.TextWrapper(100, "  ", " " * (width + 4), break_long_words=False)
    return [line for name, text in pairs for line in wrapper.wrap(f"{name:<{width}}  {text}")]
