"""Exact, fast Bayesian disease mapping over areas and time, from one formula."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hymik._base.errors import ConvergenceWarning, InputError
from hymik._base.version import __version__ as __version__

if TYPE_CHECKING:
    from hymik import gmrf, priors
    from hymik._api.comparison import compare
    from hymik._api.draws import Draws
    from hymik._api.fit import Fit
    from hymik._api.loading import load
    from hymik._api.model import Model
    from hymik._api.partitioned import PartitionedFit
    from hymik._api.plots import Plots
    from hymik._api.sampled import SampledFit
    from hymik._api.simulation import Simulation, simulate
    from hymik._base.notices import InputWarning
    from hymik._files.table_file import read_table
    from hymik._graph import Graph
    from hymik._tables.cases import count_cases
    from hymik._tables.populations import expected_counts

__all__ = [
    "ConvergenceWarning",
    "Draws",
    "Fit",
    "Graph",
    "InputError",
    "InputWarning",
    "Model",
    "PartitionedFit",
    "Plots",
    "SampledFit",
    "Simulation",
    "compare",
    "count_cases",
    "expected_counts",
    "gmrf",
    "load",
    "priors",
    "read_table",
    "simulate",
]

# Loaded on first use, so that the array-level code can be imported without pandas.
_HOMES = {
    "Draws": "_api.draws",
    "Fit": "_api.fit",
    "Graph": "_graph",
    "InputWarning": "_base.notices",
    "Model": "_api.model",
    "PartitionedFit": "_api.partitioned",
    "Plots": "_api.plots",
    "SampledFit": "_api.sampled",
    "Simulation": "_api.simulation",
    "compare": "_api.comparison",
    "count_cases": "_tables.cases",
    "expected_counts": "_tables.populations",
    "load": "_api.loading",
    "read_table": "_files.table_file",
    "simulate": "_api.simulation",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"hymik.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"hymik.{name}")
    raise AttributeError(f"module 'hymik' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
