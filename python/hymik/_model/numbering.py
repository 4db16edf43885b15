"""Settling how a graph file that counts from 0 is numbered, by the labels that the table has."""

from dataclasses import replace

import pandas as pd

from hymik._base.names import has_column
from hymik._graph import Graph
from hymik._model.places import readings
from hymik._model.specification import Specification
from hymik._tables.columns import distinct, find


def numbered(chosen: Specification, data: pd.DataFrame) -> Specification:
    def settled(graph: Graph, name: str | None) -> Graph:
        columns = [chosen.columns["area"]] if name is None else []
        for term in chosen.formula.terms:
            found = readings(term, chosen.columns)
            columns += [r.column for r in found if r.rule == "graph" and r.argument == name]
        present = [find(data, c, "area") for c in columns if c and has_column(data, str(c))]
        return graph._numbered_like(label for each in present for label in distinct(each)[1])

    graphs = [(None, chosen.graph), *chosen.structures.items()]
    changed = {n: settled(g, n) for n, g in graphs if isinstance(g, Graph) and g._from_zero}
    if not changed:
        return chosen
    graph = changed.get(None, chosen.graph)
    return replace(
        chosen, graph=graph, structures={n: changed.get(n, g) for n, g in chosen.structures.items()}
    )
