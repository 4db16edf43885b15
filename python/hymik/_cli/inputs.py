"""Reading the files that `hymik fit` names."""

import warnings
from typing import Any

import pandas as pd

import hymik
from hymik._base.errors import InputError
from hymik._base.messages import nearest
from hymik._base.names import has_column
from hymik._cli.arguments import TABLE_FLAGS
from hymik._cli.streams import tell
from hymik._graph.files import has_shapes
from hymik._tables.covariates import variables, words
from hymik._tables.labels import area_positions


def read_counts(options: dict[str, Any], group_column: str | None = None) -> pd.DataFrame:
    """Only the model's columns, so that an oddity in another does no harm."""
    terms = options.get("covariates", ())

    def columns(names: list[str]) -> list[str]:
        measured = [options[key] for key in ("response", "exposure", "trials") if key in options]
        measured += [] if group_column is None else [group_column]
        if len(terms) != 1 or has_column(names, terms[0]):
            return [*measured, *terms]
        # The model will say which is misspelt, and needs the columns that were meant.
        unknown = [word for word in words(terms[0]) if not has_column(names, word)]
        meant = [near for word in unknown for near in nearest(word, names)[:1]]
        return [*measured, *variables(terms[0], names), *meant]

    settings = {name: options[name] for name in TABLE_FLAGS if name in options}
    return hymik.read_table(
        options["counts"], columns=columns, labels=options["area"], time=options["time"], **settings
    )


def read_graph(options: dict[str, Any]) -> "hymik.Graph":
    """The graph, with the shapes or centroids of --map, and its islands linked if asked."""
    path, drawing = options["graph"], options.get("map")
    for_file: dict[str, Any] = {"encoding": options.get("encoding")}
    for_shapes: dict[str, Any] = for_file | {
        "id_column": options.get("id_column", options["area"]),
        "layer": options.get("layer"),
    }
    rule = {name: options[name] for name in ("contiguity", "snap") if name in options}
    if has_shapes(path):
        graph = hymik.Graph.read(path, **for_shapes, **rule)
    elif rule or (drawing is None and options.keys() & {"id_column", "layer"}):
        raise InputError(
            f"--contiguity, --snap, --id-column and --layer apply to maps, but {path} lists the "
            "neighbours itself. Leave them out, or give the map as --graph."
        )
    else:
        graph = hymik.Graph.read(path, **for_file)
    if drawing is not None and has_shapes(drawing):
        graph = graph.with_polygons(drawing, **for_shapes)
    elif drawing is not None:
        graph = graph.with_centroids(drawing, options.get("id_column"), **for_file)
    if options.get("link_islands") and (linked := graph.link_islands()) is not graph:
        graph = linked
        tell(f"hymik: notice: {graph._notices[-1]}")
    return graph


def as_in_graph(areas: pd.Series, graph: "hymik.Graph") -> pd.Series:
    """The rows' labels as the graph spells them, so that all the results can be joined."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hymik.InputWarning)  # the model has given it
        return pd.Series(graph.areas).take(area_positions(areas, graph.areas))
