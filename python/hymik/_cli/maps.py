"""Reading the graph that `hymik fit` names."""

from typing import Any

import hymik
from hymik._base.errors import InputError
from hymik._cli.streams import tell
from hymik._graph.files import has_shapes
from hymik._graph.islands import describe_parts


def read_graph(options: dict[str, Any]) -> "hymik.Graph":
    """The graph, with the shapes or centroids of --map, and its islands linked if asked."""
    path, drawing = options["graph"], options.get("map")
    for_file: dict[str, Any] = {"encoding": options.get("encoding")}
    for_shapes: dict[str, Any] = for_file | {
        "id_column": options.get("id_column", options.get("area")),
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


def report_parts(graph: "hymik.Graph", options: dict[str, Any]) -> None:
    if len(components := graph.components) > 1:
        remedies = ["--snap bridges gaps between shapes"] * has_shapes(options["graph"])
        remedies += ["--link-islands links each island to its nearest area"] * bool(graph.islands)
        advice = f" If that is not meant, {' and '.join(remedies)}." if remedies else ""
        tell(f"hymik: notice: {describe_parts(components)}{advice}")
