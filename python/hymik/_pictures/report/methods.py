"""A paragraph of methods for the model that was fitted, and the works that it cites."""

from hymik._answers.approximation import Approximation
from hymik._answers.tables import Estimates
from hymik._base.version import __version__
from hymik._pictures.report import prose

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


def methods(fit: Estimates) -> tuple[str, list[str]]:
    """The paragraph and its references."""
    text = " ".join([*prose.model(fit.study), *_inference(fit)])
    if "Aanes and Storvik 2023" not in text:
        text += " The software builds on earlier work (Aanes and Storvik 2023)."
    return text, [full for short, full in _REFERENCES.items() if short in text]


def _inference(fit: Estimates) -> list[str]:
    facts, software = fit.diagnostics, f"hymik {__version__}"
    in_pieces = "piece" in fit.hyperparameters.index.names
    if not in_pieces and not isinstance(fit, Approximation):
        return [f"The posterior was sampled by Markov chain Monte Carlo with {software}."]
    sentences = []
    if in_pieces:
        sentences.append(
            "The map was divided into pieces that were fitted separately, each with its own "
            "hyperparameters, so the result only approximates that of one model for the whole map."
        )
    marginals = "Gaussian" if facts.get("doubtful") is None else "variance-corrected, skewed"
    how = _INTEGRATIONS.get(str(facts.get("integration")))
    sentences.append(
        f"The posterior was approximated with {software} by nested Laplace approximation "
        f"(Rue, Martino and Chopin 2009), with {marginals} conditional marginals"
        f"{', ' + how if how else ''}."
    )
    # Only a product such as type IV has two families of constraints to treat differently.
    families = [sum(f.constraints > 0 for f in term.factors) for term in fit.labels.terms.values()]
    if max(families, default=0) > 1 and facts.get("method") in _CONSTRAINTS:
        sentences.append(_CONSTRAINTS[facts["method"]])
    return sentences
