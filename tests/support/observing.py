"""A table's checked rows, without the model that would be built on them."""

from hymik import Graph
from hymik._model import knorr_held
from hymik._model.intake import observe
from hymik._model.study import kept_covariates
from hymik._tables.frames import as_pandas

GRAPH = Graph.from_edges([("01", "2"), ("2", "NA")], areas=["island", "NA", "01", "2"])
COLUMNS = {"response": "cases", "area": "area", "time": "year", "exposure": "people"}
TERMS = {"temporal": "rw1", "spatial": "icar", "interaction": None, "season": None}


def take(data, graph=GRAPH, *, covariates=(), trend=False, family="poisson", **columns):
    data = as_pandas(data)
    covariates = kept_covariates(covariates, data)
    options = {"trend": trend, "family": family, **TERMS}
    return observe(data, knorr_held.specify(graph, COLUMNS | columns, covariates, **options))
