"""The public data sets, R-INLA's answers for them, and the tables of Aanes and Storvik."""

import pandas as pd

from support.maps import Map
from support.priors import Gamma, Normal
from support.problem import Problem

PRECISIONS = ("tau_temporal", "tau_spatial", "tau_interaction")


def _paper_settings(intercept_precision=0.001, **options):
    priors = dict.fromkeys(PRECISIONS, Gamma(1, 5e-5))
    priors["intercept"] = Normal(0, intercept_precision)
    return {"temporal": "rw2", "scale": False, "jitter": 1e-5, "priors": priors} | options


CASES = {
    "germany_paper": ("germany", _paper_settings()),
    "germany_paper_sc": ("germany", _paper_settings(constraints="sc")),
    "covid_paper": ("covid_norway", _paper_settings(0.01, exposure="population")),
    "glasgow_rw1": ("glasgow", {"exposure": "expected", "covariates": ["pm10", "jsa", "price"]}),
    "glasgow_rw2_sc": ("glasgow", {"exposure": "expected", "temporal": "rw2", "constraints": "sc"}),
    "dengue_year": (
        "dengue_ms",
        {
            "time": "year",
            "family": "negative_binomial",
            "exposure": "population",
            "covariates": ["tmin", "pdsi"],
        },
    ),
}
R_INLA_CASES = ("germany_paper", "covid_paper", "glasgow_rw1", "glasgow_rw2_sc", "dengue_year")

# The standard columns of arXiv 2304.11851: the intercept's mode, the mean and sd of each
# precision, and the log marginal likelihood per row.
PAPER_TABLES = {
    "germany_paper": (1.50, [(61.29, 27.36), (9.71, 0.62), (24.99, 0.92)], -2.184),
    "germany_paper_sc": (1.50, [(57.08, 25.10), (9.70, 0.61), (17.07, 0.66)], -2.165),
    "covid_paper": (-9.421, [(9.522, 0.706), (5.210, 2.039), (12.487, 0.577)], -4.338),
}


def load(shared, dataset, **options):
    folder = shared / "data" / dataset
    data = pd.read_csv(next(folder.glob("counts.csv*")), dtype={"area": str})
    pairs = pd.read_csv(folder / "neighbours.csv", dtype=str).dropna()
    edges = tuple(pairs.itertuples(index=False, name=None))
    return Problem(data, Map(tuple(data["area"].unique()), edges), options)


def load_case(shared, case):
    dataset, options = CASES[case]
    return load(shared, dataset, **options)


def r_inla_parameters(shared, case):
    return pd.read_csv(shared / "reference" / case / "parameters.csv", index_col="name")


def r_inla_predictor(shared, case, problem):
    """Indexed by the rows of the data: without covariates, by the first row of each cell."""
    table = pd.read_csv(shared / "reference" / case / "predictor.csv", dtype={"area": str})
    rows = problem.data[["area", problem["time"]]]
    if not problem["covariates"]:
        rows = rows.drop_duplicates()
    assert (rows.to_numpy() == table[["area", "time"]].to_numpy()).all()
    return table[["mean", "sd"]].set_axis(rows.index)
