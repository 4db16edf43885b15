"""`method="kriging"`, the standard method: δ as it is, and every constraint left to kriging."""

from hymik._methods.latent import Latent, Request, assemble
from hymik._methods.split import built_in, choose_split
from hymik._model.problem import Problem


def build(problem: Problem, request: Request) -> Latent:
    fields = [term.field(problem.firm) for term in problem.terms]
    # The factor fills in by area or by time, much as a split's does. Ordering whole areas or
    # times is then often better than ordering single variables, so both are tried.
    spines: list[str | None] = [None]
    if (term := problem.interaction) is not None and len(families := built_in(term)) == 2:
        spines.append(families[choose_split(term, "auto")])
    candidates = (assemble(problem, fields, spine, None) for spine in spines)
    return min(candidates, key=lambda latent: latent.size.cost)
