"""From a file to a fit, trusting nothing in it."""

import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hymik import priors
from hymik._api.fit import Fit
from hymik._api.model import Model
from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.machine import thread_count
from hymik._base.options import flag
from hymik._files.file_bytes import as_path, opened
from hymik._graph import Graph
from hymik._graph.geometry import Geometry
from hymik._model.observations import Observations
from hymik._model.specification import Specification
from hymik._storage import scalars, sequences
from hymik._storage.archive import DOCUMENT, FORMAT, VERSION, Reader, require
from hymik._storage.formulas import Withheld, is_harmless
from hymik._storage.mixture import read_posterior
from hymik._storage.writing import OPTIONS
from hymik._tables.covariates import MOST_COLUMNS

_AGAIN = "Copy it again, or fit and save again."
# What printing a fit reads from its diagnostics.
_FACTS: dict[str, Any] = {
    "method": str,
    "split": str | None,
    "integration": str,
    "constraints_kriged": int,
}


def load(path: str | os.PathLike[str], *, trust_formula: bool = False) -> Fit:
    """Read a fit that `Fit.save` wrote, in this release or an earlier one. No code is run.

    Args:
        path: The file.
        trust_formula: Whether `Fit.predict` may evaluate the file's formula even if it goes
            beyond the functions and syntax that are known to be harmless. A formula is Python.

    Raises:
        InputError: If the file is not a saved fit, is damaged, or is of a newer format.
    """
    file, trusted = as_path(path, "hymik.load"), flag("trust_formula", trust_formula)
    with opened(file) as stream:
        if stream.read(2) != b"PK":
            raise _foreign(file)
        try:
            with zipfile.ZipFile(stream) as archive:
                source = Reader(archive, os.fstat(stream.fileno()).st_size)
                saved: Any = source.document() if DOCUMENT in archive.namelist() else None
                ours = isinstance(saved, dict) and saved.get("format") == FORMAT
                if ours and saved["version"] <= VERSION:
                    require(saved["version"] == 1, "its version is unknown")
                    return _fit(source, saved, trusted)
        except zipfile.BadZipFile as error:
            raise InputError(f"{file} is cut off or damaged ({error}). {_AGAIN}") from None
        except MemoryError:
            raise
        except Exception as error:  # any part of the file can be missing or of another type
            fault = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise InputError(f"{file} is damaged: {str(fault)[:300]}. {_AGAIN}") from error
    if not ours:
        raise _foreign(file)
    raise InputError(
        f"{file} is a saved fit of format version {saved['version']}, and this hymik reads up to "
        f"version {VERSION}. Upgrade to a newer hymik."
    )


def _foreign(file: Path) -> InputError:
    return InputError(f"{file} is not a saved fit. Give a file that fit.save or --save wrote.")


def _fit(source: Reader, saved: dict[str, Any], trusted: bool) -> Fit:
    graph = _graph(source, saved["graph"])
    rows = _rows(source, saved["rows"], len(graph))
    chosen = Specification(graph, **{name: saved["options"][name] for name in OPTIONS})
    require(len(rows.covariate_names) >= chosen.trend, "the trend is missing")
    # Read before the model is built, so that the grid is known to be no larger than the file.
    entries = saved["posterior"]["predictor_of_cell"]
    cells = source.array(entries, "i", len(graph), len(rows.times)).ravel()

    given = {}
    for name, prior in saved["priors"].items():
        require(prior["prior"] in priors.__all__, f"the prior of {name!r} is unknown")
        given[name] = getattr(priors, prior["prior"])(**prior["parameters"])
    roles = ("response", "area", "time", "exposure", "trials")
    columns = {role: scalars.decode(saved["columns"][role]) for role in roles}
    data = None if saved["table"] is None else _table(source, saved["table"], rows.index)
    covariates = saved["covariates"]
    if not isinstance(covariates, str):
        covariates = tuple(map(scalars.decode, covariates))
    elif not (trusted or is_harmless(covariates, [] if data is None else list(data.columns))):
        covariates = Withheld(covariates)
    model = Model._of(chosen, rows, given, columns, data, covariates)

    posterior = read_posterior(source, saved["posterior"], model._labels, cells)
    timings = {str(stage): float(seconds) for stage, seconds in saved["timings"].items()}
    require("total" in timings, "the timings are missing")
    diagnostics: dict[str, Any] = dict(saved["diagnostics"])
    _texts(diagnostics["warnings"])
    for name, kind in _FACTS.items():
        require(isinstance(diagnostics[name], kind), f"the {name} is wrong")
    flag("mean_correction", diagnostics["mean_correction"])
    diagnostics["threads"] = thread_count(diagnostics["threads"])
    return Fit(model, posterior, timings, diagnostics)


def _graph(source: Reader, saved: dict[str, Any]) -> Graph:
    areas = _texts(saved["areas"])
    count = len(areas)
    edges = source.positions(saved["edges"], count, None, 2)
    links = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(count, count))
    graph, shapes = Graph(links + links.T, areas), saved["geometry"]
    if shapes is None:
        return graph._changed(_texts(saved["notices"]))
    vertices = source.floats(shapes["vertices"], None, 2)
    ring_areas = source.positions(shapes["ring_areas"], count, None)
    offsets = source.positions(shapes["ring_offsets"], len(vertices) + 1, len(ring_areas) + 1)
    require((np.diff(offsets) > 0).all() and (np.diff(ring_areas) >= 0).all(), "rings are amiss")
    geometry = Geometry(
        vertices=vertices,
        ring_offsets=offsets,
        ring_areas=ring_areas,
        ring_is_hole=source.array(shapes["ring_is_hole"], "b", len(ring_areas)),
        centroids=source.floats(shapes["centroids"], count, 2),
        geographic=flag("geographic", shapes["geographic"]),
    )
    return graph._changed(_texts(saved["notices"]), geometry)


def _rows(source: Reader, saved: dict[str, Any], areas: int) -> Observations:
    times, names = sequences.read(source, saved["times"]), _texts(saved["slopes"])
    require(len(times) <= limits.TIMES, "it has more times than the limit")
    require(len(names) <= MOST_COLUMNS + 1, "it has more covariates than the limit")
    area = source.positions(saved["area"], areas, None)
    count = len(area)
    return Observations(
        index=sequences.read(source, saved["index"], count),
        area=area,
        time=source.positions(saved["time"], len(times), count),
        times=times,
        response=source.floats(saved["response"], count, finite=False),
        exposure=source.floats(saved["exposure"], count, finite=False),
        covariates=source.floats(saved["design"], count, len(names)),
        covariate_names=tuple(names),
        spans_trend=flag("spans_trend", saved["spans_trend"]),
        notices=tuple(_texts(saved["notices"])),
    )


def _table(source: Reader, saved: list[Any], index: pd.Index) -> pd.DataFrame:
    require(len(saved) <= limits.COLUMNS, "it has more columns than the limit")
    limits.check_table("Its table", len(index), len(saved))
    columns = [sequences.read(source, column, len(index)) for column in saved]
    table = pd.DataFrame({each.name: pd.Series(each, dtype=each.dtype) for each in columns})
    return table.set_axis(index)


def _texts(saved: Any) -> list[str]:
    require(isinstance(saved, list) and all(isinstance(each, str) for each in saved), "text is due")
    return saved
