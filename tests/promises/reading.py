"""What a user reads from each kind of result, whether it is new or was stored."""

import numpy as np

import hymik
from promises import inputs
from promises.answers import (
    EFFECTS,
    NEWTON,
    SEARCH,
    TABLES,
    hyperparameters,
    including,
    monte_carlo,
    near,
    summarised,
    table,
)

DRAWS = 4000


def tables(result, relative=NEWTON, names=TABLES):
    return {name: table(getattr(result, name), relative) for name in names}


def searched_tables(result, names=EFFECTS):
    """The tables of a fit with free hyperparameters."""
    answer = {name: table(getattr(result, name), sds=SEARCH) for name in names}
    return answer | {"hyperparameters": hyperparameters(result.hyperparameters, SEARCH)}


def record_of(result):
    return {
        "converged": result.converged,
        "timings": including(result.timings),
        "diagnostics": including(result.diagnostics),
        "prints": bool(str(result)),
    }


def criteria(fit):
    with inputs.ignoring(UserWarning):  # of rows whose CPO is unreliable
        answer = tables(fit, NEWTON, ["cpo", "pit", "cpo_unreliable"])
    return answer | {
        "criteria": {name: near(value, NEWTON) for name, value in fit.criteria.items()},
        "log_marginal_likelihood": near(fit.log_marginal_likelihood, NEWTON),
    }


def exceedance(result, relative=NEWTON):
    """At a threshold that the first cell may well be on either side of."""
    threshold = float(f"{result.risk['q500'].iloc[0]:.2g}")
    return table(result.exceedance(threshold=threshold), relative)


def sampled(draws, names=EFFECTS):
    return {name: monte_carlo(summarised(getattr(draws, name)), len(draws)) for name in names}


def predicted(fit, time="year", quantity="response"):
    rows = fit.predict(inputs.later(time), quantity=quantity, draws=DRAWS, seed=1)
    counts = quantity == "response" and (rows["q500"] % 1 == 0).all()
    return monte_carlo(rows, DRAWS, step=float(counts))


def reported(result, folder):
    path = folder / "page.html"
    path.unlink(missing_ok=True)
    result.report(path=path)
    return "</html>" in path.read_text(encoding="utf-8")


def simulation(truth, whole=True):
    answer = {name: table(getattr(truth, name), whole=whole) for name in TABLES}
    return answer | {"data": table(truth.data, whole=whole)}


def graph(found):
    rows, columns = np.nonzero(np.triu(found.adjacency.toarray()))
    return {
        "areas": found.areas,
        "edges": [f"{found.areas[i]}-{found.areas[j]}" for i, j in zip(rows, columns, strict=True)],
        "components": found.components,
        "islands": found.islands,
        "length": len(found),
    }


def prior(found):
    names = ["a", "b", "value", "shape", "rate", "mean", "precision"]
    names += ["upper", "upper_sd", "probability"]
    values = {name: getattr(found, name) for name in names if hasattr(found, name)}
    return {"classes": including(n for n in hymik.priors.__all__ if _is(found, n)), **values}


def _is(found, name):
    kind = getattr(hymik.priors, name)
    return isinstance(kind, type) and isinstance(found, kind)


def factor(found):
    variances = found.variances()
    b = np.cos(np.arange(len(variances)))
    draws = found.sample(draws=DRAWS, seed=1, b=b)
    error = 5 * np.sqrt(2 / DRAWS)
    return {
        "logdet": near(found.logdet()),
        "variances": near(variances),
        "solve": near(found.solve(b=b)),
        "solve columns": found.solve(np.column_stack([b, b])).shape,
        "selected_inverse": near(found.selected_inverse().toarray()[:2]),
        "shapes of draws": [draws.shape, found.sample(seed=np.random.default_rng(1)).shape],
        "mean of draws": near(draws.mean(axis=0), absolute=error * np.sqrt(variances)),
        "sd of draws": near(draws.std(axis=0), absolute=error * np.sqrt(variances)),
    }
