"""What `hymik fit` and `hymik demo` do."""

import inspect
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import hymik
from hymik._base.errors import InputError
from hymik._cli import findings, side_tables
from hymik._cli.arguments import (
    FIT_FLAGS,
    MAP_FLAGS,
    MODEL_FLAGS,
    REPORT_FLAGS,
    SHAPE_FLAGS,
    TABLE_FLAGS,
    check_flags,
    marks,
)
from hymik._cli.counts import read_counts
from hymik._cli.finding_flags import FINDING_FLAGS, grouping_columns
from hymik._cli.folder import check_folder, replace_files
from hymik._cli.maps import read_graph, report_parts
from hymik._cli.ownership import check_replaceable, own_files
from hymik._cli.pieces import cluster, read_groups
from hymik._cli.populations import add_expected
from hymik._cli.prior_flags import parse_priors
from hymik._cli.request import Request, Tables
from hymik._cli.results import Result, file_names, writers
from hymik._cli.streams import show, tell
from hymik._cli.structures import read_structures, structure_files
from hymik._model.formula import Formula, parse
from hymik._model.places import reading


def _fit(options: dict[str, Any]) -> Result:
    check_flags(options)
    formula = _formula(options)
    if "graph" in options and "area" not in options:
        options["area"] = _area_of(formula)
    if "area" not in options and ("population" in options or options.get("case_list")):
        raise InputError("--population and --case-list go by area. Name that column with --area.")
    build: Any = hymik.Model.from_formula if "formula" in options else hymik.Model
    for_model = {name: options[name] for name in MODEL_FLAGS if name in options}
    for_fit = {name: options[name] for name in FIT_FLAGS if name in options}
    if "priors" in options:
        for_model["priors"] = parse_priors(options["priors"])
    if "suppressed" in options:
        for_model["suppressed"] = marks(options)
    if "covariates" in options:
        for_model["covariates"] = formula.covariates
    files = {
        name: options[name] for name in ("counts", "population", "graph", "map") if name in options
    }
    inputs = [*files.values(), *structure_files(options).values()]
    inputs += side_tables.files(options)
    check_folder(options["out"], [], inputs)

    groups, standard = read_groups(options), side_tables.read_standard(options)
    grouping = [*grouping_columns(options), *([] if standard is None else standard.index.names)]
    given: dict[str, Any] = {
        "data": read_counts(options, formula, groups, list(map(str, grouping)))
    }
    if "expected_counts" in options:
        for_model["exposure"] = add_expected(given["data"], formula.response, options)
    given["graph"] = read_graph(options) if "graph" in options else None
    if "structures" in options:
        given["structures"] = read_structures(options, formula)
    model = build(**for_model | given)
    request = Request(model, given["data"], options, standard)
    tables = _checked_outputs(request, inputs)
    if (graph := model._study.chosen.graph) is not None:  # numbered as the data are
        report_parts(graph, options)
    fit: Result
    if groups is None:
        fit = model.fit(**for_fit)
    else:
        with cluster(options.get("scheduler")) as client:
            fit = model.fit_partitioned(groups, options.get("overlap", 1), client, **for_fit)

    others = (*TABLE_FLAGS, *SHAPE_FLAGS, "derive", *MAP_FLAGS, *REPORT_FLAGS, *FINDING_FLAGS)
    used = {name: options[name] for name in others if name in options}
    used |= {name: str(path) for name, path in files.items()}
    used |= _with_defaults(build, MODEL_FLAGS, for_model)
    used |= _with_defaults(hymik.Model.fit, FIT_FLAGS, for_fit)
    if groups is not None:
        used |= {"groups": options["groups"], "overlap": fit.diagnostics["overlap"]}
    summary = str(fit)
    _write(fit, request, tables, used, inputs)
    show(summary)
    return fit


def _formula(options: dict[str, Any]) -> Formula:
    """Enough of the model to tell which columns it reads."""
    if "formula" in options:
        return parse(options["formula"])
    terms = options.get("covariates", ())  # one alone may be a column or a formula
    return Formula(options["response"], covariates=terms[0] if len(terms) == 1 else tuple(terms))


def _area_of(formula: Formula) -> str:
    """As in `Model.from_formula`. The files cannot be read without knowing it."""
    for call in (call for term in formula.terms for call in term.calls):
        if reading(call, {"area": None, "time": None}) == (call.column, "graph", None):
            return call.column
    raise InputError("No term lies on --graph. Name the column of its labels with --area.")


def _checked_outputs(request: Request, inputs: list[Path]) -> Tables:
    """The findings to write. One that no flag asked for gives way to a file of the user's."""
    options, results, _ = request.options, [], request.page
    tables = findings.unasked(request) | findings.asked(request)
    if out := options.get("out"):
        for flag, name in (("threshold", findings.EXCEEDANCE), ("criteria", findings.CRITERIA)):
            unasked = name in tables and flag not in options
            if unasked and os.path.lexists(out / name) and name not in own_files(out):
                tell(f"hymik: notice: {out / name} is not hymik's, and so is not written.")
                del tables[name]
        names = file_names(request.study, options, tables)
        check_folder(out, names, inputs)
        check_replaceable(out, names, own_files(out))
        results = [out, *out.parents, *(out / name for name in names)]
    if file := options.get("save"):
        if os.path.realpath(file) in map(os.path.realpath, results):
            raise InputError(f"The results need the name {file}. Choose another --save.")
        check_folder(file.parent, [file.name], inputs, "--save")
    return tables


def _write(
    fit: Result, request: Request, tables: Tables, used: dict[str, Any], inputs: list[Path]
) -> None:
    options = request.options
    # The fit first: the rest can be made from it again.
    if file := options.get("save"):
        replace_files(file.parent, {file.name: fit.save}, "--save")
    if out := options.get("out"):
        files, own = writers(fit, request, tables, used), own_files(out)
        check_replaceable(out, files, own)  # again, since the fit may have taken hours
        sources = set(map(os.path.realpath, inputs))
        stale = [name for name in own - set(files) if os.path.realpath(out / name) not in sources]
        replace_files(out, {**dict.fromkeys(stale), **files})


def _with_defaults(
    function: Callable[..., Any], names: Iterable[str], given: dict[str, Any]
) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    return {name: parameters[name].default for name in names if name in parameters} | given


def _demo(options: dict[str, Any]) -> Result:
    from hymik._cli.demo import against_truth, simulated

    model, data, truth = simulated()
    request = Request(model, data, options | {"source": "Simulated data"})
    tables = _checked_outputs(request, [])
    fit = model.fit(progress=options.get("progress"))
    text = against_truth(fit, data, truth)
    _write(fit, request, tables, {}, [])
    show(text)
    return fit


COMMANDS = {"fit": _fit, "demo": _demo}
