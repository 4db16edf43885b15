"""A user's program for release 0.1.0, which uses every public name and keyword.

Each section takes an empty folder and returns its answers. `answers.json` holds the release's.
"""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from scipy import sparse

import hymik
from hymik import gmrf, priors
from promises import commands, inputs, reading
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

MAIN = ["tau_temporal", "tau_spatial"]
TAUS = [*MAIN, "tau_interaction"]
# Each model's hyperparameters, and its options.
CHOICES = {
    "default": (TAUS, {}),
    "rw2 gc II": (TAUS, {"temporal": "rw2", "interaction": "II", "constraints": "gc"}),
    "rw2 sc trend": (TAUS, {"temporal": "rw2", "constraints": "sc", "trend": True}),
    "ar1 bym2 III": (
        [*TAUS, "rho", "phi"],
        {"temporal": "ar1", "spatial": "bym2", "interaction": "III"},
    ),
    "iid leroux I": (
        [*TAUS, "lambda"],
        {"temporal": "iid", "spatial": "leroux", "interaction": "I"},
    ),
    "bym additive negative binomial": (
        [*MAIN, "tau_spatial_iid", "size"],
        {"spatial": "bym", "interaction": None, "family": "negative_binomial"},
    ),
    "iid season binomial": (
        [*TAUS, "tau_season"],
        {"spatial": "iid", "season": 4, "family": "binomial"},
    ),
    "gaussian jitter unscaled": (
        [*TAUS, "tau_noise"],
        {"family": "gaussian", "jitter": 1e-3, "scale": False},
    ),
}


def graphs(folder):
    graph = inputs.graph()
    matrix = graph.adjacency.toarray()
    (folder / "map.gal").write_text("3\np 1\nq\nq 2\np r\nr 1\nq\n")
    (folder / "map.graph").write_text("3\n1 1 2\n2 1 1\n3 0\n")
    edges = inputs.write_edges(folder / "edges.csv", "cp1252")
    points = inputs.write_centroids(folder / "points.csv", "cp1252")
    located = graph.with_centroids(points, id_column="code", geographic=True, encoding="cp1252")
    made = {
        "from_edges": graph,
        "from_edges numbers": hymik.Graph.from_edges(pairs=[(3, 1), (1, 2)]),
        "constructor": hymik.Graph(matrix=matrix, areas=inputs.AREAS),
        "sparse": hymik.Graph.from_adjacency(matrix=sparse.csr_array(matrix)),
        "frame": hymik.Graph.from_adjacency(
            pd.DataFrame(matrix, inputs.AREAS, inputs.AREAS), areas=inputs.AREAS[::-1]
        ),
        "edge list": hymik.Graph.read(path=edges, encoding="cp1252"),
        "gal": hymik.Graph.read(folder / "map.gal"),
        "inla": hymik.Graph.read(str(folder / "map.graph")),
        "linked by file": located.link_islands(),
        "linked by mapping": graph.with_centroids(centroids=inputs.CORNERS).link_islands(),
    }
    return {name: reading.graph(each) for name, each in made.items()} | {
        "equal": [graph == located, graph == made["frame"], hash(graph) == hash(located)],
        "adjacency is CSR": isinstance(graph.adjacency, sparse.csr_array),
    }


def maps(folder):
    import geopandas

    read, graph = hymik.Graph.read, inputs.graph()
    gaps = geopandas.GeoDataFrame.from_features(inputs.squares(0.01))
    layers = inputs.write_layers(folder / "map.gpkg")
    made = {
        "geojson": read(inputs.write_squares(folder / "map.geojson"), id_column="code"),
        "layer": read(layers, "code", contiguity="rook", snap=0.02, layer="gaps"),
        "gaps": hymik.Graph.from_polygons(gaps, "code"),
        "snapped": hymik.Graph.from_polygons(
            frame=gaps, id_column="code", contiguity="rook", snap=0.02
        ),
        "with frame": graph.with_polygons(polygons=gaps, id_column="code").link_islands(),
        "with file": graph.with_polygons(layers, "code", layer="whole", encoding="utf-8"),
    }
    return {name: reading.graph(each) for name, each in made.items()}


def pysal(folder):
    from libpysal.weights import W

    weights = W({"p": ["q"], "q": ["p", "r"], "r": ["q"]})
    return reading.graph(hymik.Graph.from_pysal(weights=weights))


def text_files(folder):
    lines = ["Counts", "code;day;cases;rate;note", "01;03/04/2020;<5;1,5;é", "ø;04/04/2020;7;2,25;"]
    (folder / "local.csv").write_text("\n".join(lines), encoding="cp1252")
    (folder / "plain.tsv").write_text("area\tday\tcases\n1\t20200301\t4\n2\t20200302\t5\n")
    local = hymik.read_table(
        path=folder / "local.csv",
        columns=["cases", "rate"],
        labels="code",
        time="day",
        missing=["<5"],
        encoding="cp1252",
        delimiter=";",
        decimal=",",
        day_first=True,
        header_line=2,
    )
    dated = hymik.read_table(
        folder / "plain.tsv", columns=lambda names: names, time="day", date_format="%Y%m%d"
    )
    return {"local": table(local), "dated": table(dated)}


def binary_files(folder):
    data = inputs.counts()[["area", "year", "cases", "x"]]
    data.to_parquet(folder / "counts.parquet", index=False)
    with pd.ExcelWriter(folder / "counts.xlsx") as book:
        data.head(2).to_excel(book, sheet_name="draft", index=False)
        data.to_excel(book, sheet_name="final", index=False)
    return {
        "parquet": table(hymik.read_table(folder / "counts.parquet")),
        "workbook": table(hymik.read_table(folder / "counts.xlsx", sheet="final")),
    }


def simulations(folder):
    """Seeded tables stay the same, so these are recorded in full."""
    graph = hymik.Graph.from_edges([("a", "b"), ("b", "c")], areas=["a", "b", "c", "ø"])
    sizes = {"poisson": {"exposure": 30}, "negative_binomial": {"exposure": [10, 20, 30, 40]}}
    sizes |= {"binomial": {"trials": 50}, "gaussian": {}}
    answers = {}
    for seed, (name, (_, options)) in enumerate(CHOICES.items()):
        size = sizes[options.get("family", "poisson")]
        truth = hymik.simulate(graph, 5, **options, **size, seed=seed)
        answers[name] = reading.simulation(truth)
    data, truth = hymik.simulate(
        graph=graph,
        times=pd.date_range("2020-01-01", periods=3, freq="MS"),
        hyperparameters={"tau_spatial": 4.0},
        fixed={"intercept": -0.5, "x": 0.3, "trend": 0.1},
        exposure={"a": 10, "b": 20, "c": 30, "ø": 40},
        replicates=2,
        covariates=["x"],
        trend=True,
        seed=np.random.default_rng(9),
    )
    given = hymik.simulate(graph, [2001, 2002, 2003], covariates={"z": [1, 2, 4, 8]}, seed=10)
    return answers | {
        "every keyword": reading.simulation(truth),
        "given covariates": reading.simulation(given),
        "unpacks": [data is truth.data, isinstance(truth, hymik.Simulation)],
    }


def fixed_fits(folder):
    answers = {}
    for name, (held, options) in CHOICES.items():
        fit = inputs.model(held, **options).fit()
        answers[name] = reading.tables(fit) | reading.criteria(fit)
        answers[name]["exceedance"] = reading.exceedance(fit)
        answers[name]["forecast"] = reading.predicted(fit)
    covariates = {
        "list": {"covariates": ["x", "kind"], "priors": {"slopes": priors.Normal(0, 4)}},
        "formula": {"covariates": "x + I(x**2) + C(kind)", "time": "month"},
    }
    for name, options in covariates.items():
        fit = inputs.model(TAUS, **options).fit()
        answers[name] = reading.tables(fit, names=["fixed", "temporal", "risk"])
        answers[name]["cell with no row"] = near(fit.risk.iloc[11], NEWTON)
    return answers


def methods(folder):
    model = inputs.model(TAUS, covariates="x")
    settings = {name: {"method": name} for name in ("kriging", "mixed", "pseudoinverse")}
    settings |= {name: {"method": "hymik", "split": name} for name in ("per_area", "per_time")}
    settings["joint"] = {"method": "joint", "kappa": 1e7}
    settings["modes"] = {"mean_correction": False, "threads": 1, "progress": False}
    answers = {"model prints": bool(str(model))}
    for name, keywords in settings.items():
        fit = model.fit(**keywords)
        # The joint method's precision is ill-conditioned by design.
        answers[name] = reading.tables(fit, 1e-5 if name == "joint" else NEWTON, ["fixed", "risk"])
        echoed = {key: fit.diagnostics[key] for key in keywords if key in ("method", "split")}
        answers[name] |= reading.record_of(fit) | echoed
    return answers


def free_fits(folder):
    chosen = {
        "tau_temporal": priors.PCPrecision(upper_sd=0.5, probability=0.05),
        "tau_spatial": priors.Gamma(shape=2.0, rate=0.2),
        "phi": priors.PCPhi(upper=0.4, probability=0.6),
        "rho": priors.LogitNormal(mean=0.5, precision=1.0),
        "lambda": priors.Beta(a=2.0, b=3.0),
        "size": priors.PCSize(rate=5.0),
        "intercept": priors.Normal(mean=0.1, precision=2.0),
        "tau_interaction": priors.Fixed(value=40.0),
    }

    def model(held, names, **options):
        return inputs.model(held, priors={name: chosen[name] for name in names}, **options)

    fits = {
        "default": inputs.model(covariates=["x"]).fit(),
        "grid": model([], [*TAUS, "intercept"]).fit(integration="grid"),
        "ccd": model(TAUS, ["phi", "rho"], spatial="bym2", temporal="ar1").fit(integration="ccd"),
        "mode": model(TAUS, ["lambda", "size"], spatial="leroux", family="negative_binomial").fit(
            integration="mode"
        ),
    }
    answers = {"priors": {name: reading.prior(prior) for name, prior in chosen.items()}}
    for name, fit in fits.items():
        answers[name] = reading.searched_tables(fit) | reading.record_of(fit)
        answers[name]["log_marginal_likelihood"] = near(
            fit.log_marginal_likelihood, absolute=SEARCH
        )
    draws = fits["default"].sample(reading.DRAWS, 1)
    answers["draws of hyperparameters"] = hyperparameters(summarised(draws.hyperparameters), 0.15)
    return answers


def questions(folder):
    fit = inputs.model([*TAUS, "tau_season"], covariates="x + C(kind)", season=4).fit()
    additive = inputs.model(MAIN, interaction=None).fit()
    draws = fit.sample(draws=reading.DRAWS, seed=np.random.default_rng(1))
    fit.save(path=folder / "fit.hymik")
    unusual = inputs.model(TAUS, covariates="np.arctan(x)").fit()
    unusual.save(folder / "unusual.hymik")
    trusted = hymik.load(path=folder / "unusual.hymik", trust_formula=True)
    quantities = ("response", "fitted", "risk", "predictor")
    # The column "model" is prose.
    ranked = hymik.compare(fits={"additive": additive, "full": fit})
    return {
        "classes": [isinstance(fit, hymik.Fit), isinstance(draws, hymik.Draws)],
        "draws": reading.sampled(draws, TABLES),
        "columns of draws": [len(draws), draws.risk.columns.name, draws.risk.shape],
        "seeds repeat": fit.sample(3, seed=1).risk.equals(fit.sample(3, seed=1).risk),
        "predict": {name: reading.predicted(fit, quantity=name) for name in quantities},
        "predict by default": monte_carlo(fit.predict(new_data=inputs.later()), 2000, step=1),
        "exceedance": table(fit.exceedance(), NEWTON),
        "variance_shares": monte_carlo(fit.variance_shares, 2000),
        "compare": table(ranked.drop(columns="model"), NEWTON),
        "columns of compare": including(ranked.columns),
        "compare by": {
            by: table(hymik.compare([additive, fit], by=by)["difference"], NEWTON)
            for by in ("waic", "dic", "log_cpo")
        },
        "loaded": reading.tables(hymik.load(folder / "fit.hymik"), names=["fixed", "risk"]),
        "unpickled": table(pickle.loads(pickle.dumps(fit)).risk, NEWTON),
        "trusted formula": reading.predicted(trusted),
        "untrusted formula": _refused(hymik.load(folder / "unusual.hymik").predict, inputs.later()),
        "report": reading.reported(fit, folder),
    }


def _tree(tree):
    return {
        name: {key: list(value.dims) for key, value in group.data_vars.items()}
        | {"sizes": dict(group.sizes)}
        for name, group in tree.children.items()
    }


def datatree(folder):
    fit = inputs.model(["tau_temporal", "tau_spatial"], covariates="x").fit()
    return _tree(fit.to_datatree(draws=20, seed=1))


def plots(folder):
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    located = inputs.graph().with_centroids(inputs.CORNERS)
    plot = inputs.model(MAIN, areas=located, covariates="x").fit().plot
    keywords = {
        "risk": {"time": 2003},
        "exceedance": {"threshold": 1.2, "time": [2004]},
        "spatial": {},
        "temporal": {},
        "trends": {"areas": ["a", "ø"]},
        "interaction": {},
        "hyperparameters": {},
        "fixed": {"intercept": True},
        "pit": {"bins": 5},
    }
    answers = {"class": isinstance(plot, hymik.Plots)}
    for name, given in keywords.items():
        ax = Figure().subplots()
        drawn = getattr(plot, name)(ax=ax, **given)
        answers[name] = {"returns ax": drawn is ax, "draws": ax.has_data()}
    try:
        answers["panels"] = np.size(plot.risk([2001, 2008]))
        answers["new figure"] = isinstance(plot.temporal(), Axes)
    finally:
        pyplot.close("all")
    return answers


def partitioned(folder):
    model = inputs.model(TAUS, covariates="x")
    with ThreadPoolExecutor(1) as pool:
        fits = {
            "column": model.fit_partitioned(
                groups="side",
                overlap=0,
                executor=pool,
                split="per_time",
                integration="mode",
                mean_correction=False,
                threads=1,
                progress=False,
            ),
            "mapping": model.fit_partitioned(inputs.SIDES, 1, pool),
        }
    fits["number"] = model.fit_partitioned(2, threads=1)
    answers = {}
    for name, fit in fits.items():
        answers[name] = reading.tables(fit, names=[*TABLES, "intercepts"]) | reading.record_of(fit)
        answers[name] |= {
            "class": isinstance(fit, hymik.PartitionedFit),
            "groups": [fit.groups.name, fit.groups.index.name, fit.groups.to_dict()],
            "pieces": {label: piece.spatial.index for label, piece in fit.pieces.items()},
            "exceedance": reading.exceedance(fit),
            "log_marginal_likelihood": fit.log_marginal_likelihood,
            "plot": isinstance(fit.plot, hymik.Plots),
        }
    return answers | {"report": reading.reported(fits["column"], folder)}


def mcmc(folder):
    model = inputs.model([*MAIN, "tau_season"], covariates="x", season=4)
    with inputs.ignoring(hymik.ConvergenceWarning):  # the chains are short
        fit = model.mcmc(
            draws=200, tune=120, chains=2, target_accept=0.8, seed=1, threads=1, progress=False
        )
    effective = 150
    answers = {name: monte_carlo(getattr(fit, name), effective) for name in EFFECTS}
    return (answers | reading.record_of(fit)) | {
        "class": isinstance(fit, hymik.SampledFit),
        "converged": isinstance(fit.converged, bool),
        "hyperparameters": hyperparameters(fit.hyperparameters, 6.5 * np.sqrt(2 / effective)),
        "exceedance": table(fit.exceedance(threshold=1.5), 2.5 * np.sqrt(2 / effective)),
        "settings": {key: fit.diagnostics[key] for key in ("draws", "tune", "chains", "seed")},
        "datatree": _tree(fit.to_datatree()),
        "plot": isinstance(fit.plot, hymik.Plots),
        "report": reading.reported(fit, folder),
    }


def _dense(matrix):
    return {"is CSR": isinstance(matrix, sparse.csr_array), "values": near(matrix.toarray())}


def _span(rows):
    """Any basis of the constraints will do, so this probes the projector onto them."""
    rows = rows.toarray()
    probe = np.linalg.pinv(rows) @ rows @ np.cos(np.arange(rows.shape[1]) ** 2)
    return {"shape": rows.shape, "span": near(probe)}


def building_blocks(folder):
    adjacency = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
    walk, icar = gmrf.random_walk(4), gmrf.icar(adjacency=adjacency, scale=True)
    sums = gmrf.random_walk_constraints(4)
    projector = gmrf.projector(rows=sums)
    answers = {
        "rw1": _dense(walk),
        "rw2": _dense(gmrf.random_walk(size=5, order=2, scale=True)),
        "icar": _dense(gmrf.icar(adjacency)),
        "scaled icar": _dense(icar),
        "kronecker": _dense(gmrf.kronecker(left=np.array([[1.0, 2.0]]), right=walk)),
        "projector": _dense(projector),
        "joint": _dense(gmrf.joint_precision(projector=projector, precision=walk, kappa=10.0)),
        "variance": near(gmrf.generalised_variance(structure=walk, constraints=sums)),
        "walk constraints": _span(gmrf.random_walk_constraints(size=5, order=2)),
        "icar constraints": _span(gmrf.icar_constraints(adjacency=adjacency)),
    }
    for interaction in ("I", "II", "III", "IV"):
        for order, constraints in [(1, "gc"), (2, "gc"), (2, "sc")]:
            rows = gmrf.interaction_constraints(
                times=4,
                areas=adjacency,
                interaction=interaction,
                order=order,
                constraints=constraints,
            )
            answers[f"{interaction} rw{order} {constraints}"] = _span(rows)
    for split in ("per_area", "per_time"):
        first, rest = gmrf.split_constraints(
            times=4, areas=3, split=split, interaction="IV", order=2, constraints="sc"
        )
        answers[split] = {"first": _span(first), "both": _span(sparse.vstack([first, rest]))}

    structure, identity = gmrf.kronecker(walk, icar), sparse.csr_array(np.eye(16))
    factors = {
        "Cholesky": gmrf.Cholesky(precision=structure + identity, threads=1),
        "ConstrainedGaussian": gmrf.ConstrainedGaussian(
            precision=structure, constraints=gmrf.interaction_constraints(4, adjacency), threads=1
        ),
    }
    for name, factor in factors.items():
        answers[name] = reading.factor(factor)
        factor.refactor(precision=3 * structure + identity)
        answers[name]["refactored"] = near(factor.logdet())
    return answers | {"dimension": factors["ConstrainedGaussian"].dimension}


def _refused(function, *arguments, **keywords):
    """Which documented classes catch the error."""
    kinds = [hymik.InputError, gmrf.NotPositiveDefiniteError, np.linalg.LinAlgError, ValueError]
    try:
        function(*arguments, **keywords)
    except ValueError as error:
        return including(kind.__name__ for kind in kinds if isinstance(error, kind))
    return None


def _warns(category, function, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(**keywords)
    return any(issubclass(each.category, category) for each in caught)


def errors(folder):
    (folder / "other.hymik").write_text("not a fit")
    edges = folder / "edges.csv"
    edges.write_text("area,neighbour,border\na,b,2.5\nb,c,1.5\n")
    return {
        "option": _refused(inputs.model, temporal="rw9"),
        "column": _refused(inputs.model, covariates=["absent"]),
        "prior": _refused(priors.Gamma, -1, 1),
        "graph": _refused(hymik.Graph.from_adjacency, [[0, 1], [0, 0]]),
        "file": _refused(hymik.load, folder / "other.hymik"),
        "precision": _refused(gmrf.Cholesky, -np.eye(2)),
        "notice": _warns(hymik.InputWarning, hymik.Graph.read, path=edges),
        "warnings": [
            issubclass(kind, UserWarning) for kind in (hymik.InputWarning, hymik.ConvergenceWarning)
        ],
        "version": isinstance(hymik.__version__, str),
    }


# Each section, and the optional modules that it needs.
SECTIONS = {
    graphs: [],
    maps: ["geopandas", "pyogrio", "shapely"],
    pysal: ["libpysal"],
    text_files: [],
    binary_files: ["openpyxl", "pyarrow"],
    simulations: [],
    fixed_fits: [],
    methods: [],
    free_fits: [],
    questions: [],
    datatree: ["xarray"],
    plots: ["matplotlib"],
    partitioned: [],
    mcmc: ["xarray"],
    building_blocks: [],
    errors: [],
    commands.demo: [],
    commands.fit_text: [],
    commands.fit_workbook_and_map: ["geopandas", "openpyxl", "pyogrio", "shapely"],
    commands.fit_in_pieces: [],
    commands.fit_on_cluster: ["distributed"],
}
