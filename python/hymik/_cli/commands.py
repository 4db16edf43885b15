"""What `hymik fit` and `hymik demo` do."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import hymik
from hymik._cli.arguments import FIT_FLAGS, MAP_FLAGS, MODEL_FLAGS, TABLE_FLAGS
from hymik._cli.folder import check_folder, replace_files
from hymik._cli.inputs import as_in_graph, read_counts, read_graph
from hymik._cli.prior_flags import parse_priors
from hymik._cli.results import FILES, writers
from hymik._cli.streams import show, tell
from hymik._graph.files import has_shapes
from hymik._graph.islands import describe_parts


def _fit(options: dict[str, Any]) -> "hymik.Fit":
    out = options["out"]
    for_model = {name: options[name] for name in MODEL_FLAGS if name in options}
    for_fit = {name: options[name] for name in FIT_FLAGS if name in options}
    if "priors" in options:
        for_model["priors"] = parse_priors(options["priors"])
    if len(options.get("covariates", ())) == 1:
        for_model["covariates"] = options["covariates"][0]  # a column or a formula
    files = {name: options[name] for name in ("counts", "graph", "map") if name in options}
    check_folder(out, FILES, inputs=files.values())

    data, graph = read_counts(options), read_graph(options)
    model = hymik.Model(data, graph, **for_model)
    _report_parts(graph, options)
    fit = model.fit(**for_fit)

    used = {name: options[name] for name in (*TABLE_FLAGS, *MAP_FLAGS) if name in options}
    used |= {name: str(path) for name, path in files.items()}
    used |= _with_defaults(hymik.Model, MODEL_FLAGS, for_model)
    used |= _with_defaults(hymik.Model.fit, FIT_FLAGS, for_fit)
    summary = str(fit)
    areas = as_in_graph(data[options["area"]], graph)
    replace_files(out, writers(fit, areas, data[options["time"]], used))
    show(summary)
    return fit


def _report_parts(graph: "hymik.Graph", options: dict[str, Any]) -> None:
    if len(components := graph.components) > 1:
        remedies = ["--snap bridges gaps between shapes"] * has_shapes(options["graph"])
        remedies += ["--link-islands links each island to its nearest area"] * bool(graph.islands)
        advice = f" If that is not meant, {' and '.join(remedies)}." if remedies else ""
        tell(f"hymik: notice: {describe_parts(components)}{advice}")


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
