"""`method="kriging"`, the standard method: the effects as they are, and every constraint kriged."""

from hymik._methods.field import plain_field
from hymik._methods.latent import Latent, Request, cheapest
from hymik._methods.split import choose_splits, firmness
from hymik._model.problem import Problem


def build(problem: Problem, request: Request) -> Latent:
    splits = choose_splits(problem, "auto")
    fields = [plain_field(term, firmness(problem, splits, term)) for term in problem.terms]
    return cheapest(problem, fields, splits[0] if splits else None, None)
