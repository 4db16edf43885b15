"""The document of format version 1, rewritten as one of version 2. Its arrays stay as they are."""

from hymik._model.knorr_held import KEYWORDS
from hymik._storage.archive import Saved


def migrated(old: Saved) -> Saved:
    options, posterior = dict(old["options"]), old["posterior"]
    covariates, mixtures = old["covariates"], dict(posterior["mixtures"])
    absent: Saved = {"offset": None, "levels": {}, "numbers": [], "lags": []}
    model = {
        "keywords": {name: options[name] for name in KEYWORDS},
        "options": {name: options[name] for name in ("family", "constraints", "scale", "jitter")},
        "covariates": [] if isinstance(covariates, str) and not covariates.strip() else covariates,
        "rows": {**old["rows"], "areas": old["graph"]["areas"], **absent},
        **{key: old[key] for key in ("columns", "graph", "priors", "table")},
    }
    own = {name: mixtures.pop(name) for name in ("predictors", "fixed")}
    for moment in ("means", "variances"):
        terms = {name: each[moment] for name, each in mixtures.items()}
        posterior[moment] = {name: each[moment] for name, each in own.items()} | {"terms": terms}
    return old | {"kind": "fit", "model": model}
