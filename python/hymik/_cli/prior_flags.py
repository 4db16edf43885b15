"""Reading `--priors 'tau_spatial=Gamma(1, 5e-5)'` without evaluating it."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

import hymik
from hymik._base.errors import InputError
from hymik._base.names import NUMBER

# The name is matched greedily, because a formula's column may have "=" in its name.
_ASSIGNMENT = re.compile(r"(.+)=\s*(\w+)\s*\(([^()]*)\)\s*")
_ARGUMENT = re.compile(rf"\s*(?:(\w+)\s*=)?\s*({NUMBER.pattern})\s*")
_EXAMPLE = "Write it as in --priors 'tau_spatial=Gamma(1, 5e-5)', with one prior to a flag."


def parse_priors(texts: Iterable[str]) -> dict[str, Any]:
    """The priors by the names of their parameters."""
    priors = {}
    for text in texts:
        match = _ASSIGNMENT.fullmatch(text)
        if match is None:
            raise InputError(f"Cannot read the prior {text!r}. {_EXAMPLE}")
        name = match[1].strip()
        if name in priors:
            raise InputError(f"--priors sets {name!r} twice. Keep one of them.")
        priors[name] = _build(match[2], match[3], text)
    return priors


def _build(kind: str, arguments: str, text: str) -> Any:
    if kind not in hymik.priors.__all__:
        known = ", ".join(hymik.priors.__all__)
        raise InputError(f"There is no prior {kind!r} (in {text!r}). Choose from {known}.")
    prior = getattr(hymik.priors, kind)
    positional: list[float] = []
    named: dict[str, float] = {}
    for argument in arguments.split(",") if arguments.strip() else []:
        match = _ARGUMENT.fullmatch(argument)
        if match is None or match[1] in named or (named and not match[1]):
            raise InputError(f"Cannot read {argument.strip()!r} in the prior {text!r}. {_EXAMPLE}")
        if match[1]:
            named[match[1]] = float(match[2])
        else:
            positional.append(float(match[2]))
    signature = inspect.signature(prior)
    try:
        signature.bind(*positional, **named)
    except TypeError as error:
        raise InputError(
            f"The prior {text!r} does not match {kind}({', '.join(signature.parameters)}): {error}."
        ) from None
    return prior(*positional, **named)
