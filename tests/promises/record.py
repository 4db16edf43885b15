"""Wrote the JSON files and `stored/`, with release 0.1.0 (commit 73a49be) and all its extras.

They must NEVER be regenerated: they are what users of that release rely on, and what they have on
their disks. If a test in this folder fails, change the package. A later release records its own
additions in new files. This script refuses to overwrite anything, and is kept to show how the
files were made: `python -m promises.record`, in `tests/`.
"""

import inspect
import json
import pickle
import re
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import hymik
from hymik import gmrf, priors
from promises import commands, inputs, opening, program, reading, surface
from promises.answers import HERE, plain
from promises.program import CHOICES, MAIN, TAUS

# Users get these from the package, so their constructors are private.
RETURNED = ("Draws", "Fit", "PartitionedFit", "Plots", "SampledFit", "Simulation")
# What follows a flag that takes a value, if "1" will not do.
VALUES = {
    "covariates": "x kind",
    "priors": "tau_spatial=Gamma(1,1)",
    "family": "poisson",
    "temporal": "rw1",
    "spatial": "icar",
    "interaction": "none",
    "constraints": "gc",
    "season": "4",
    "method": "hymik",
    "split": "auto",
    "integration": "auto",
    "overlap": "1 --groups 2",
    "encoding": "cp1252",
    "delimiter": "tab",
    "decimal": ",",
    "date-format": "excel",
    "contiguity": "rook",
    "save": "fit.hymik",
}


def names():
    found = {}
    for owner, make in surface.EXAMPLES.items():
        example = make()
        public = example.__all__ if inspect.ismodule(example) else dir(example)
        found[owner] = {}
        for name in (name for name in public if not name.startswith("_")):
            with inputs.ignoring(UserWarning):
                value = getattr(example, name)
            error = isinstance(value, type) and issubclass(value, Exception)
            called = callable(value) and not error and name not in RETURNED
            found[owner][name] = surface.parameters(value) if called else None
    return found


def flags(command, folder):
    """Every spelling in the help, with a value if it takes one."""
    _, text, _ = commands.run(f"{command} --help", folder)
    found = {}
    for line in re.findall(r"^  (--\S.*?)(?:  |$)", text, re.MULTILINE):
        for spelling in line.split(", "):
            flag, _, value = spelling.partition(" ")
            found[flag] = VALUES.get(flag[2:].replace("_", "-"), "1") if value else ""
    return found


def saved_fits(folder):
    shapes = hymik.Graph.read(inputs.write_squares(folder / "map.geojson"), "code")
    points = inputs.graph().with_centroids(inputs.CORNERS)
    models = {
        "list-polygons": inputs.model(MAIN, areas=shapes, covariates=["x", "kind"]),
        "formula-dates-centroids": inputs.model(
            TAUS, areas=points, covariates="center(x) + C(kind)", time="month"
        ),
    }
    for name, (held, options) in CHOICES.items():
        free = ("phi", "rho", "size")
        if name != "default":
            model = inputs.model([each for each in held if each not in free], **options)
            models[name.replace(" ", "-")] = model
    for name, model in models.items():
        fit = model.fit(integration="ccd" if name == "list-polygons" else "mode")
        fit.save(opening.FOLDER / f"fit-{name}.hymik")


def _read_fit(time="year"):
    fit = inputs.model(MAIN, covariates="x + C(kind)", time=time).fit(integration="ccd")
    reading.tables(fit, names=[*program.TABLES, "variance_shares"])
    reading.criteria(fit)
    return fit


def objects(folder):
    shapes = hymik.Graph.read(inputs.write_squares(folder / "map.geojson"), "code")
    seasonal = inputs.model([*MAIN, "tau_season"], covariates=["x"], season=4)
    with inputs.ignoring(hymik.ConvergenceWarning):
        sampled = seasonal.mcmc(draws=25, tune=100, chains=2, seed=1)
    with ThreadPoolExecutor(1) as pool:
        pieces = inputs.model(TAUS, covariates=["x"]).fit_partitioned("side", 1, pool)
    every = [priors.Beta(2, 3), priors.Fixed(20), priors.Gamma(2, 0.1), priors.LogitNormal(1, 2)]
    every += [priors.Normal(0, 2), priors.PCPhi(0.4, 0.6), priors.PCPrecision(2), priors.PCSize(5)]
    by_class = {type(each).__name__: each for each in every}
    uses = {"tau_temporal": "Fixed", "tau_spatial": "Gamma", "tau_interaction": "PCPrecision"}
    uses |= {"phi": "PCPhi", "intercept": "Normal"}
    walk = gmrf.random_walk(6, 2, scale=True)
    unread = inputs.model([*TAUS, "rho"], areas=shapes, temporal="ar1", spatial="bym2")
    return {
        "fit-read": _read_fit(),
        "fit-unread": unread.fit(integration="mode"),
        "sampled": sampled,
        "partitioned": pieces,
        "draws": seasonal.fit(integration="mode").sample(3, seed=1),
        "simulation": hymik.simulate(inputs.graph(), 8, covariates=["x"], season=4, seed=1),
        "model": inputs.model(TAUS, spatial="bym2", covariates="x + C(kind)"),
        "graph": shapes,
        "priors": {"all": by_class, "bym2": {key: by_class[name] for key, name in uses.items()}},
        "gmrf-cholesky": gmrf.Cholesky(walk + np.eye(6)),
        "gmrf-constrained": gmrf.ConstrainedGaussian(walk, gmrf.random_walk_constraints(6, 2)),
    }


def pickles(folder):
    # Text is held as objects, which every pandas reads. One fit has pandas 3's strings and dates.
    with inputs.ignoring(Warning), pd.option_context("future.infer_string", False):
        made = objects(folder)
    for name, value in (made | {"fit-arrow-strings": _read_fit("month")}).items():
        (opening.FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))


def _text(value, depth, indent=""):
    """JSON with a line for each key, down to `depth` levels."""
    if not isinstance(value, dict) or not value or not depth or "labels" in value:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    inner = f"{indent} "
    lines = (f"{inner}{_text(k, 0)}: {_text(v, depth - 1, inner)}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def write(name, value, depth):
    with open(HERE / name, "x", encoding="utf-8", newline="\n") as file:
        file.write(_text(plain(value), depth) + "\n")


def main():
    outputs = ("answers.json", "signatures.json", "stored.json", "stored")
    if existing := [name for name in outputs if (HERE / name).exists()]:
        sys.exit(f"Refusing to overwrite {', '.join(existing)}: the record is never regenerated.")
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as scratch:

        def folder():
            return Path(tempfile.mkdtemp(dir=scratch))

        write("answers.json", {each.__name__: each(folder()) for each in program.SECTIONS}, 3)
        spellings = {command: flags(command, folder()) for command in ("fit", "demo")}
        write("signatures.json", {"names": names(), "flags": spellings}, 3)
        opening.FOLDER.mkdir()
        saved_fits(folder())
        pickles(folder())
        files = sorted(path.name for path in opening.FOLDER.iterdir())
        write("stored.json", {name: opening.answers_of(name, folder()) for name in files}, 2)


if __name__ == "__main__":
    main()
