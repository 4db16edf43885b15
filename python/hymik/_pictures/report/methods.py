"""A paragraph of methods for the model that was fitted, and the works that it cites."""

from hymik._base.version import __version__
from hymik._pictures.plots.scale import Result

_REFERENCES = {
    "Aanes and Storvik 2023": "Aanes, F. L. and Storvik, G. (2023). Faster estimation of the "
    "Knorr-Held Type IV space-time model. arXiv:2304.11851.",
    "Goicoa et al. 2018": "Goicoa, T., Adin, A., Ugarte, M. D. and Hodges, J. S. (2018). In "
    "spatio-temporal disease mapping models, identifiability constraints affect PQL and INLA "
    "results. Stochastic Environmental Research and Risk Assessment 32, 749–770.",
    "Knorr-Held 2000": "Knorr-Held, L. (2000). Bayesian modelling of inseparable space-time "
    "variation in disease risk. Statistics in Medicine 19, 2555–2567.",
    "Rue, Martino and Chopin 2009": "Rue, H., Martino, S. and Chopin, N. (2009). Approximate "
    "Bayesian inference for latent Gaussian models by using integrated nested Laplace "
    "approximations. Journal of the Royal Statistical Society B 71, 319–392.",
    "Schrödle and Held 2011": "Schrödle, B. and Held, L. (2011). Spatio-temporal disease mapping "
    "using INLA. Environmetrics 22, 725–734.",
}
_FAMILIES = {
    "poisson": "Poisson with a log link",
    "negative_binomial": "negative binomial with a log link",
    "binomial": "binomial with a logit link",
    "gaussian": "Gaussian with an identity link",
}
_EFFECTS = {
    "rw1": "a first-order random walk",
    "rw2": "a second-order random walk",
    "ar1": "a first-order autoregression",
    "iid": "independent effects",
    "icar": "an intrinsic conditional autoregression (ICAR)",
    "bym": "a Besag-York-Mollié (BYM) effect",
    "bym2": "a BYM2 effect",
    "leroux": "a Leroux conditional autoregression",
}
_INTEGRATIONS = {
    "ccd": "integrating over the hyperparameters on a central composite design",
    "grid": "integrating over the hyperparameters on a grid",
    "mode": "with the hyperparameters at their posterior mode, so that the intervals of the "
    "effects and risks leave out their uncertainty",
}
_CONSTRAINTS = {
    "hymik": "The constraints were imposed by the hybrid of mixed effects and conditioning by "
    "kriging (HyMiK; Aanes and Storvik 2023), in its exact limit.",
    "joint": "The constraints were imposed by the hybrid of mixed effects and conditioning by "
    "kriging (HyMiK; Aanes and Storvik 2023).",
    "kriging": "The constraints were imposed by conditioning by kriging.",
}


def methods(fit: Result) -> tuple[str, list[str]]:
    """The paragraph and its references."""
    text = " ".join([*_model(fit), *_inference(fit)])
    if "Aanes and Storvik 2023" not in text:
        text += " The software builds on earlier work (Aanes and Storvik 2023)."
    return text, [full for short, full in _REFERENCES.items() if short in text]


def _model(fit: Result) -> list[str]:
    study = fit.study
    chosen, columns, labels = study.chosen, study.chosen.columns, study.labels
    family = _FAMILIES.get(chosen.family, chosen.family)
    for role, words in (("exposure", "the exposure"), ("trials", "the number of trials")):
        if columns[role] is not None:
            family += f" and “{columns[role]}” as {words}"
    terms = ["an intercept"]
    if slopes := labels.fixed[1:]:
        terms.append(f"fixed effects ({', '.join(slopes)})")
    terms.append(f"{_EFFECTS.get(chosen.temporal, chosen.temporal)} in time")
    terms.append(f"{_EFFECTS.get(chosen.spatial, chosen.spatial)} in space")
    if chosen.season is not None:
        terms.append(f"a cyclic first-order random walk over a season of {chosen.season} steps")
    if chosen.interaction is not None:
        terms.append(f"a type {chosen.interaction} space-time interaction")
    sentences = [
        f"We modelled {columns['response']} in {len(labels.areas):,} areas at "
        f"{len(labels.times):,} times as {family}, in a Bayesian space-time model "
        "(Knorr-Held 2000).",
        f"The linear predictor held {', '.join(terms[:-1])} and {terms[-1]}.",
    ]
    if chosen.interaction is not None:
        sloped = chosen.constraints == "sc" and chosen.temporal == "rw2"
        sloped &= chosen.interaction in ("II", "IV")
        sentences.append(
            "The interaction had sum-to-zero constraints"
            + ", and no linear trend in any area" * sloped
            + (" (Schrödle and Held 2011)." if sloped else " (Goicoa et al. 2018).")
        )
    intrinsic = chosen.temporal in ("rw1", "rw2") or chosen.spatial in ("icar", "bym", "bym2")
    intrinsic |= chosen.season is not None or chosen.interaction not in (None, "I")
    if intrinsic and chosen.scale:
        sentences.append("Intrinsic structure matrices were scaled to generalised variance one.")
    if intrinsic and chosen.jitter:
        sentences.append(f"The intrinsic terms had a diagonal jitter of {chosen.jitter:g}.")
    sharing: dict[str, list[str]] = {}
    for name, prior in study.description.priors:
        sharing.setdefault(prior, []).append(name)
    priors = "; ".join(f"{prior} for {', '.join(names)}" for prior, names in sharing.items())
    return [*sentences, f"The priors were {priors}."]


def _inference(fit: Result) -> list[str]:
    facts, software = fit.diagnostics, f"hymik {__version__}"
    kind = type(fit).__name__
    if kind == "SampledFit":
        return [f"The posterior was sampled by Markov chain Monte Carlo with {software}."]
    sentences = []
    if kind == "PartitionedFit":
        sentences.append(
            "The map was divided into pieces that were fitted separately, each with its own "
            "hyperparameters, so the result only approximates that of one model for the whole map."
        )
    how = _INTEGRATIONS.get(str(facts.get("integration")))
    sentences.append(
        f"The posterior was approximated with {software} by nested Laplace approximation "
        f"(Rue, Martino and Chopin 2009), with Gaussian conditional marginals"
        f"{', ' + how if how else ''}."
    )
    # Only type IV has two families of constraints to treat differently.
    if fit.study.chosen.interaction == "IV" and facts.get("method") in _CONSTRAINTS:
        sentences.append(_CONSTRAINTS[facts["method"]])
    return sentences
