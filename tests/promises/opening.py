"""How the files in `stored/` are opened, and what is asked of each."""

import pickle

import hymik
from hymik import gmrf
from promises import inputs, reading
from promises.answers import HERE, NEWTON, SAME, TABLES, monte_carlo, table

FOLDER = HERE / "stored"
RESULTS = ("fit", "sampled", "partitioned", "draws", "simulation", "model")


def kind_of(name):
    return name.partition(".")[0].partition("-")[0]


def open_file(name):
    path = FOLDER / name
    if path.suffix == ".hymik":
        return hymik.load(path)
    if kind_of(name) in RESULTS:
        return hymik.load(path, trust_pickle=True)
    return pickle.loads(path.read_bytes())


def answers_of(name, folder):
    return _READERS[kind_of(name)](open_file(name), folder)


def _result(result, folder, names=TABLES):
    return (reading.tables(result, names=names) | reading.record_of(result)) | {
        "exceedance": reading.exceedance(result),
        "report": reading.reported(result, folder),
    }


def _fit(fit, folder):
    assert isinstance(fit, hymik.Fit)
    time = "year" if fit.temporal.index[0] == inputs.YEARS[0] else "month"
    fit.save(folder / "again.hymik")
    return (_result(fit, folder) | reading.criteria(fit)) | {
        "draws": reading.sampled(fit.sample(reading.DRAWS, seed=1), ["fixed", "risk"]),
        "predict": reading.predicted(fit, time),
        "variance_shares": monte_carlo(fit.variance_shares, 2000),
        "saved again": table(hymik.load(folder / "again.hymik").risk, NEWTON),
    }


def _sampled(fit, folder):
    assert isinstance(fit, hymik.SampledFit)
    return _result(fit, folder) | {"checks": table(fit.fixed[["r_hat", "ess_bulk"]], NEWTON)}


def _partitioned(fit, folder):
    assert isinstance(fit, hymik.PartitionedFit)
    return _result(fit, folder, [*TABLES, "intercepts"]) | {
        "groups": fit.groups.to_dict(),
        "pieces": {label: table(piece.spatial, NEWTON) for label, piece in fit.pieces.items()},
    }


def _draws(draws, folder):
    assert isinstance(draws, hymik.Draws)
    return reading.tables(draws, SAME) | {"length": len(draws)}


def _simulation(truth, folder):
    assert isinstance(truth, hymik.Simulation)
    return reading.simulation(truth, whole=False)


def _model(model, folder):
    assert isinstance(model, hymik.Model)
    fit = model.fit()
    return reading.searched_tables(fit) | {"predict": reading.predicted(fit)}


def _graph(graph, folder):
    assert isinstance(graph, hymik.Graph)
    return reading.graph(graph) | {"linked": reading.graph(graph.link_islands())}


def _priors(priors, folder):
    fit = inputs.model(spatial="bym2", priors=priors["bym2"]).fit(integration="mode")
    answer = {name: reading.prior(each) for name, each in priors["all"].items()}
    return answer | {"fit": reading.searched_tables(fit, ["fixed"])}


def _factor(factor, folder):
    constrained = isinstance(factor, gmrf.ConstrainedGaussian)
    return reading.factor(factor) | {"dimension": factor.dimension if constrained else None}


_READERS = {
    "fit": _fit,
    "sampled": _sampled,
    "partitioned": _partitioned,
    "draws": _draws,
    "simulation": _simulation,
    "model": _model,
    "graph": _graph,
    "priors": _priors,
    "gmrf": _factor,
}
