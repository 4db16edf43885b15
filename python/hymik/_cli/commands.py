"""What `hymik fit` and `hymik demo` do."""

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

import hymik
from hymik._cli.arguments import FIT_FLAGS, MODEL_FLAGS
from hymik._cli.folder import check_folder, replace_files
from hymik._cli.prior_flags import parse_priors
from hymik._cli.results import FILES, writers
from hymik._cli.streams import show
from hymik._input.covariates import mentions
from hymik._input.table_file import read_table


def _fit(options: dict[str, Any]) -> "hymik.Fit":
    counts, graph, out = options["counts"], options["graph"], options["out"]
    for_model = {name: options[name] for name in MODEL_FLAGS if name in options}
    for_fit = {name: options[name] for name in FIT_FLAGS if name in options}
    if "priors" in options:
        for_model["priors"] = parse_priors(options["priors"])
    if len(options.get("covariates", ())) == 1:
        for_model["covariates"] = options["covariates"][0]  # a column or a formula
    check_folder(out, FILES, inputs=[counts, graph])

    data = _read_counts(options)
    fit = hymik.Model(data, hymik.Graph.read(graph), **for_model).fit(**for_fit)

    used = {"counts": str(counts), "graph": str(graph)}
    used |= _with_defaults(hymik.Model, MODEL_FLAGS, for_model)
    used |= _with_defaults(hymik.Model.fit, FIT_FLAGS, for_fit)
    summary = str(fit)
    replace_files(out, writers(fit, data[options["area"]], data[options["time"]], used))
    show(summary)
    return fit


def _read_counts(options: dict[str, Any]) -> pd.DataFrame:
    """The table, with numbers in the columns that the model measures and text in the rest."""
    area, time, terms = options["area"], options["time"], options.get("covariates", ())

    def is_measured(name: str) -> bool:
        named = name in (
            options["response"],
            options.get("exposure"),
            options.get("trials"),
            *terms,
        )
        return name not in (area, time) and (named or any(mentions(t, name) for t in terms))

    data = read_table(options["counts"], is_measured)
    # Integer times can be covariates too. They skip the decimal marks: 2020.10 may be a month.
    if time in data and all(re.fullmatch("-?[0-9]{1,18}", text) for text in data[time].unique()):
        data[time] = data[time].astype("int64")
    return data


def _with_defaults(
    function: Callable[..., Any], names: Iterable[str], given: dict[str, Any]
) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    return {name: parameters[name].default for name in names if name in parameters} | given


def _demo(options: dict[str, Any]) -> "hymik.Fit":
    from hymik._demo import run

    if "out" in options:
        check_folder(options["out"], FILES, inputs=[])
    fit, data, text = run(options.get("progress"))
    if "out" in options:
        replace_files(options["out"], writers(fit, data["area"], data["time"], {}))
    show(text)
    return fit


COMMANDS = {"fit": _fit, "demo": _demo}
