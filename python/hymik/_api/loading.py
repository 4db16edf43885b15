"""`hymik.load`."""

import io
from collections.abc import Callable
from os import PathLike
from typing import Any

from hymik import _storage
from hymik._answers.approximation import Approximation
from hymik._answers.chains import Chains
from hymik._answers.draws import Sample
from hymik._answers.merged import Merged
from hymik._api.draws import Draws
from hymik._api.fit import Fit
from hymik._api.model import Model
from hymik._api.partitioned import PartitionedFit
from hymik._api.sampled import SampledFit
from hymik._api.simulation import Simulation
from hymik._base.options import flag
from hymik._files.file_bytes import as_path, opened
from hymik._model.study import Study

_PUBLIC: dict[type, Callable[[Any], object]] = {
    Approximation: Fit,
    Sample: Draws,
    Chains: SampledFit,
    Merged: PartitionedFit,
    Study: Model._of,
    dict: lambda tables: Simulation(**tables),
}


def load(
    path: str | PathLike[str] | io.BytesIO,
    *,
    trust_formula: bool = False,
    trust_pickle: bool = False,
) -> Any:
    """Read a result or a model that `save` wrote, in this release or an earlier one.

    No code is run, unless `trust_pickle` is set.

    Args:
        path: The file, or its content in an `io.BytesIO`.
        trust_formula: Whether predicting may evaluate the file's formula even if it goes beyond
            the functions and syntax that are known to be harmless. A formula is Python.
        trust_pickle: Whether to open a pickle, such as one of release 0.1.0, which `pickle.load`
            cannot read. Opening a pickle runs whatever code is in it.

    Returns:
        What was saved: a `Fit`, `Draws`, `SampledFit`, `PartitionedFit`, `Simulation` or `Model`.
        A pickled list or dict of them comes back as one.

    Raises:
        InputError: If the file is not hymik's, is damaged, or is of a newer format.
    """
    formulas, pickles = flag("trust_formula", trust_formula), flag("trust_pickle", trust_pickle)
    if isinstance(path, io.BytesIO):
        return _storage.read(path, "The content", _public, formulas, pickles)
    with opened(file := as_path(path, "hymik.load")) as stream:
        return _storage.read(stream, file, _public, formulas, pickles)


def _public(value: _storage.Value) -> object:
    return _PUBLIC[type(value)](value)


load.__module__ = "hymik"  # the name under which pickles refer to it
