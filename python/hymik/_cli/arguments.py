"""The flags. Their values are checked by `Model` and `fit`, which also own the defaults."""

import argparse
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn

from hymik import __version__
from hymik._base.errors import InputError
from hymik._cli.finding_flags import DRAWN, FINDING_FLAGS, NEEDS

_SWITCH = {"action": argparse.BooleanOptionalAction}
_COLUMN = {"metavar": "COLUMN"}
_SEVERAL = {"nargs": "+", "action": "extend"}
_MARK = re.compile(r"(.*)=[ (\[]*([0-9]{1,18})(?: *(?:[,:-]|\.\.) *([0-9]{1,18}))?[ )\]]*")


def _interaction(text: str) -> str | None:
    return None if text.lower() == "none" else text


def _path(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would take for the current folder
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text).expanduser()


class _OneOrTwo(argparse.Action):
    """Takes a column or two. A word after them is COUNTS, as after a flag with a single value."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        lacks_file = not hasattr(namespace, "counts")
        if lacks_file and len(values) > 1 and os.path.exists(os.path.expanduser(values[-1])):
            namespace.counts = _path(values.pop())
        setattr(namespace, self.dest, values[0] if len(values) == 1 else tuple(values))


MODEL_FLAGS: dict[str, dict[str, Any]] = {
    "formula": {"help": "any model, such as 'cases ~ pm10 + bym2(area) + rw1(time)'"},
    "response": {**_COLUMN, "help": "the counts; an empty cell is predicted"},
    "area": {**_COLUMN, "help": "labels that match the graph's"},
    "time": {
        **_COLUMN,
        "nargs": "+",
        "action": _OneOrTwo,
        "help": "integers, dates, weeks, months or quarters; or two columns, such as year week",
    },
    "weeks": {"help": "iso or sunday (epidemiological weeks); by default, as a week 53 shows"},
    "absent": {"help": "a cell with no row is unknown (default), or had zero cases"},
    "suppressed": {
        "action": "append",
        "metavar": "MARK=LOW,HIGH",
        "help": "such as '<5=0,4'; may be repeated. For a dash, write --suppressed=-=0",
    },
    "exposure": {**_COLUMN, "help": "the population or the expected count"},
    "trials": {**_COLUMN, "help": "the number at risk, for the binomial families"},
    "variance": {**_COLUMN, "help": "known sampling variances, for the gaussian family"},
    "covariates": {
        **_SEVERAL,
        "metavar": "TERMS",
        "help": "columns, or one formula such as 'pm10 + C(sex)', which runs as Python",
    },
    "family": {
        "help": "poisson (default), negative_binomial, binomial, beta_binomial, gaussian, "
        "zero_inflated_poisson, zero_inflated_negative_binomial, hurdle_poisson or "
        "hurdle_negative_binomial"
    },
    "temporal": {"help": "rw1 (default), rw2, ar1 or iid"},
    "spatial": {"help": "icar (default), bym2, bym, leroux or iid"},
    "interaction": {"type": _interaction, "help": "I, II, III, IV (default) or none"},
    "constraints": {"help": "gc (default) or sc"},
    "components": {"help": "centred (default), or separate: a level for each part of the map"},
    "trend": {**_SWITCH, "help": "add a fixed linear trend (default: no)"},
    "season": {"type": int, "metavar": "PERIOD", "help": "add a cycle of this many time steps"},
    "scale": {**_SWITCH, "help": "scale structures to generalised variance one (default: yes)"},
    "jitter": {"type": float, "help": "added to each structure matrix's diagonal (default: 0)"},
    "priors": {
        **_SEVERAL,
        "metavar": "NAME=PRIOR",
        "help": "such as 'tau_spatial=Gamma(1, 5e-5)'; may be repeated",
    },
    "structures": {
        **_SEVERAL,
        "metavar": "NAME=FILE",
        "help": "the graphs and matrices that the formula names with graph= and structure=",
    },
}
# What a formula says itself.
KEYWORD_FLAGS = ("response", "covariates", "temporal", "spatial", "interaction", "trend", "season")
FIT_FLAGS: dict[str, dict[str, Any]] = {
    "method": {"help": "how the constraints are imposed (default: hymik)"},
    "split": {"help": "auto (default), per_area or per_time"},
    "integration": {"help": "auto (default), ccd, grid or mode"},
    "mean_correction": {**_SWITCH, "help": "correct means, sds and skewness (default: yes)"},
    "threads": {"type": int, "help": "how many to use (default: the usable cores)"},
    "progress": {**_SWITCH, "help": "show a progress bar (default: on a terminal)"},
    "kappa": {"type": float, "help": "the tying precision of --method joint (default: 1e6)"},
    "solver": {"help": "auto (default), direct or multigrid"},
}
PARTITION_FLAGS: dict[str, dict[str, Any]] = {
    "groups": {"help": "a number of pieces, a column, or a file with the columns area and group"},
    "overlap": {"type": int, "metavar": "RINGS", "help": "of neighbours to add (default: 1)"},
    "scheduler": {"metavar": "ADDRESS", "help": "of a Dask cluster (default: local processes)"},
}
OUTPUT_FLAGS: dict[str, dict[str, Any]] = {
    "report": {**_SWITCH, "help": "write report.html with the results (default: yes)"},
    "criteria": {**_SWITCH, "help": "write DIC, WAIC and log CPO (default: yes)"},
    "save": {"type": _path, "metavar": "FILE", "help": "also save the fit, for hymik.load"},
}
REPORT_FLAGS: dict[str, dict[str, Any]] = {
    "title": {"metavar": "TEXT", "help": "the page's heading"},
    "source": {"metavar": "TEXT", "help": "where the data come from"},
    "date": {"metavar": "TEXT", "help": "the page's date (default: today)"},
    "names": {"metavar": "COLUMN|FILE", "help": "the areas' names, from the counts, map or a file"},
    "suppress_below": {
        "type": int,
        "metavar": "N",
        "help": "keep smaller counts out of the results",
    },
}

TABLE_FLAGS: dict[str, dict[str, Any]] = {
    "missing": {
        "action": "append",
        "metavar": "TEXT",
        "help": "another mark of a missing value, such as '?' or 999; may be repeated",
    },
    "encoding": {"help": "the code page of the files that are not Unicode, such as cp1250"},
    "delimiter": {"metavar": "MARK", "help": "the character between cells, or tab"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark: . or ,"},
    "day_first": {**_SWITCH, "help": "whether 03/04/2020 is the 3rd of April"},
    "date_format": {"metavar": "FORMAT", "help": "such as %%d/%%m/%%y or %%G%%V, or excel"},
    "sheet": {"metavar": "NAME", "help": "the workbook's sheet"},
    "header_line": {"type": int, "metavar": "N", "help": "the line that names the columns"},
}
SHAPE_FLAGS: dict[str, dict[str, Any]] = {
    "wide": {**_SWITCH, "help": "stack columns such as 2015 or cases_2015 into --time"},
    "case_list": {**_SWITCH, "help": "each row is one case; count them as the response"},
    "step": {"help": "count a case list by day, week, month, quarter or year"},
    "population": {"type": _path, "metavar": "FILE", "help": "a second table, with the exposure"},
    "expected_counts": {
        "nargs": "*",
        "metavar": "STRATUM",
        "help": "turn the population in --exposure into expected counts, by strata such as age sex",
    },
}
_DERIVE: dict[str, Any] = {
    **_SEVERAL,
    "metavar": "NAME=VALUE",
    "help": "add a numeric column, such as 'decade=(year - 2000) / 10', which runs as Python",
}
MAP_FLAGS: dict[str, dict[str, Any]] = {
    "map": {
        "type": _path,
        "metavar": "FILE",
        "help": "shapes or centroids for a list of neighbours",
    },
    "id_column": {**_COLUMN, "help": "the map's labels (default: the column named like --area)"},
    "layer": {"metavar": "NAME", "help": "which map, in a GeoPackage or zip archive of several"},
    "contiguity": {"help": "neighbours share a point (queen, the default) or an edge (rook)"},
    "snap": {"type": float, "metavar": "DISTANCE", "help": "in the map's units (default: 10 mm)"},
    "link_islands": {**_SWITCH, "help": "link each island to its nearest area (default: no)"},
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**settings, allow_abbrev=False, argument_default=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def check_flags(options: dict[str, Any]) -> None:
    """Refuse a `fit` command that lacks a flag, or has one that would do nothing."""

    def given(names: Iterable[str]) -> str:
        return ", ".join(f"--{name.replace('_', '-')}" for name in names if name in options)

    if "counts" not in options:
        raise InputError("the following arguments are required: COUNTS. See 'hymik fit --help'.")
    if "formula" in options:
        if flags := given(KEYWORD_FLAGS):
            raise InputError(f"--formula is the whole model. Write {flags} in it, not beside it.")
    elif lacking := [f"--{n}" for n in ("graph", "response", "area", "time") if n not in options]:
        raise InputError(
            f"the following arguments are required: {', '.join(lacking)}. For a model without "
            "them, use --formula. See 'hymik fit --help'."
        )
    if "groups" in options and (
        flags := given(
            ["method", "kappa", "solver", *DRAWN, *["criteria"] * options.get("criteria", False)]
        )
    ):
        raise InputError(f"{flags} does not apply to a fit in pieces (--groups). Remove it.")
    for flag, others in NEEDS.items():
        if flag in options and not given(others):
            spelt = ", ".join(f"--{name.replace('_', '-')}" for name in others)
            raise InputError(f"--{flag} applies to {spelt}. Add one of those, or remove it.")
    shown = [name for name in REPORT_FLAGS if name != "suppress_below" or not given(DRAWN)]
    if not options.get("report", True) and (flags := given(shown)):
        raise InputError(f"{flags} applies to the report. Remove it, or --no-report.")
    for needed, subject, names in (
        ("groups", "a fit in pieces", ["overlap", "scheduler"]),
        ("formula", "a formula", ["structures"]),
        ("graph", "the map", list(MAP_FLAGS)),
        ("case_list", "a list of cases", ["step"]),
        ("exposure", "a population", ["expected_counts"]),
        ("time", "times", ["wide", "weeks"]),
    ):
        if needed not in options and (flags := given(names)):
            spelt = f"--{needed.replace('_', '-')}"
            raise InputError(f"{flags} applies to {subject}. Add {spelt}, or remove it.")


def assignments(options: dict[str, Any], flag: str, example: str) -> dict[str, str]:
    """The values of a flag that takes NAME=TEXT."""
    found: dict[str, str] = {}
    for text in options.get(flag, ()):
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"Cannot read --{flag} {text!r}. Write it as in --{flag} {example}.")
        if name in found:
            raise InputError(f"--{flag} sets {name!r} twice. Keep one of them.")
        found[name] = value
    return found


def marks(options: dict[str, Any]) -> dict[str, tuple[int, int]]:
    """The values of --suppressed. A mark may hold an equals sign, or be empty."""
    found = {}
    for text in options["suppressed"]:
        if not (match := _MARK.fullmatch(text)):
            raise InputError(f"Cannot read --suppressed {text!r}. Write it as in '<5=0,4'.")
        if match[1] in found or (match[1] and match[1] in options.get("missing", ())):
            raise InputError(f"{match[1]!r} is named twice in --suppressed or --missing. Keep one.")
        found[match[1]] = int(match[2]), int(match[3] or match[2])
    return found


def build_parser() -> argparse.ArgumentParser:
    """A parser whose result holds only the flags that were given."""
    parser = _Parser(prog="hymik", description="Bayesian space-time disease mapping.")
    parser.add_argument("--version", action="version", version=f"hymik {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{fit,demo}")
    out: dict[str, Any] = {"type": _path, "metavar": "DIR", "help": "the folder for the results"}

    about = "fit a model to a table of counts"
    fit = commands.add_parser("fit", help=about, description=f"{about.capitalize()}.")
    kinds = "CSV, TSV, gzip, xlsx or Parquet"
    # `check_flags` asks for it, since --time may be the one to find it.
    fit.add_argument("counts", type=_path, metavar="COUNTS", help=kinds).required = False
    fit.add_argument(
        "--graph",
        type=_path,
        help="a map (.shp, .zip, .gpkg, .geojson), an edge list, a .gal or an R-INLA graph",
    )
    fit.add_argument("--out", required=True, **out)
    groups = {
        "the model": MODEL_FLAGS,
        "the fit": FIT_FLAGS,
        "an approximate fit in pieces": PARTITION_FLAGS,
        "the results": OUTPUT_FLAGS,
        "the findings": FINDING_FLAGS,
        "the report": REPORT_FLAGS,
        "the counts file": TABLE_FLAGS | SHAPE_FLAGS | {"derive": _DERIVE},
        "the map": MAP_FLAGS,
    }
    for title, flags in groups.items():
        group = fit.add_argument_group(title)
        for name, settings in flags.items():
            spellings = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}"])
            group.add_argument(*spellings, **settings)

    about = "fit simulated data and print the truth beside the estimates"
    demo = commands.add_parser("demo", help=about, description=f"{about.capitalize()}.")
    demo.add_argument("--out", **out)
    for name, settings in OUTPUT_FLAGS.items():
        demo.add_argument(f"--{name}", **settings)
    demo.add_argument("--progress", **FIT_FLAGS["progress"])
    return parser
