"""The priors, in a sentence without code."""

import re
from collections.abc import Iterable, Iterator

from hymik import priors
from hymik._model.study import Study
from hymik._pictures.plots.choosing import title
from hymik._pictures.report.words import listed
from hymik.priors._base import Prior

_PENALISED = "a penalised-complexity prior with"
# Each is filled in from the prior's own fields.
_WORDS = {
    priors.PCPrecision: f"{_PENALISED} P(σ > {{upper_sd:g}}) = {{probability:g}}",
    priors.PCPhi: f"{_PENALISED} P(φ < {{upper:g}}) = {{probability:g}}",
    priors.PCSize: f"{_PENALISED} rate {{rate:g}}",
    priors.Gamma: "a gamma prior with shape {shape:g} and rate {rate:g}",
    priors.Beta: "a beta prior with shapes {a:g} and {b:g}",
    priors.LogitNormal: "a logit-normal prior with mean {mean:g} and precision {precision:g}",
    priors.Normal: "a normal prior with mean {mean:g} and precision {precision:g}",
    priors.FlatSD: "a flat prior on the standard deviation",
    priors.Fixed: "the fixed value {value:g}",
}
_KINDS = {"proportion": "spatial dependence", "correlation": "autocorrelation"}


def sentence(study: Study) -> str:
    sharing: dict[str, dict[str, None]] = {}
    for name, prior in (*_hyperparameters(study), *_fixed(study)):
        sharing.setdefault(_in_words(prior), {})[name] = None
    return f"We used {listed([f'{p} for {listed(list(names))}' for p, names in sharing.items()])}."


def variables(names: Iterable[str]) -> list[str]:
    """What the columns of a design were made from, without their levels and coding."""
    bare = (re.sub(r"\bC\(([^,()]*)[^\[]*\)", r"\1", name) for name in names)
    return list(dict.fromkeys(re.sub(r"\[.*?\]", "", n).replace(":", " × ") for n in bare))


def _plain(name: str) -> str:
    return re.sub(r"\[(?:T\.)?(.*?)\]", r" (\1)", name)


def _in_words(prior: Prior) -> str:
    if isinstance(prior, priors.Normal) and not prior.precision:
        return "a flat prior"
    words = _WORDS.get(type(prior))
    return f"the prior {prior!r}" if words is None else words.format_map(vars(prior))


def _hyperparameters(study: Study) -> Iterator[tuple[str, Prior]]:
    owners = {each.name: term for term in study.problem.terms for each in term.hyperparameters}
    precisions = [each for each in study.labels.hyperparameters if each.kind == "precision"]
    alike = len(precisions) > 1 and len({_in_words(each.prior) for each in precisions}) == 1
    for each in study.labels.hyperparameters:
        if alike and each.kind == "precision":
            name = "every precision"
        elif each.name in owners:
            name = (
                f"the {_KINDS.get(each.kind, each.kind)} of the {title(study, owners[each.name])}"
            )
        elif each.kind == "precision":
            name = "the precision of the observations"
        else:
            name = f"the {each.name.replace('_', ' ')}"
        yield name, each.prior


def _fixed(study: Study) -> Iterator[tuple[str, Prior]]:
    intercept, *slopes = study.problem.fixed.priors
    centre = " (at the covariates' means)" * study.problem.fixed.anchored
    yield f"the intercept{centre}", intercept
    if len(set(slopes)) == 1:
        yield f"the other fixed effect{'s' * (len(slopes) > 1)}", slopes[0]
    else:
        names = (f"the coefficient of {_plain(name)}" for name in study.rows.covariate_names)
        yield from zip(names, slopes, strict=True)
