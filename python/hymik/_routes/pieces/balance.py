"""Cutting a graph into connected groups of about equal size."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from hymik._base.typing import Booleans, Floats, Integers, Sparse

_SMOOTHING_STEPS = 10


def induced(adjacency: Sparse, members: Integers) -> Sparse:
    """The graph among `members`, with the 32-bit indices that older SciPy's searches need."""
    part = adjacency[members][:, members]
    arrays = (part.data, part.indices.astype(np.int32), part.indptr.astype(np.int32))
    return sparse.csr_array(arrays, shape=part.shape)


def balanced_groups(adjacency: Sparse, count: int) -> Integers:
    """Each area's group. A component too small for a group of its own joins the smallest."""
    _, component = connected_components(adjacency, directed=False)
    sizes = np.bincount(component)
    members = np.split(np.argsort(component, kind="stable"), np.cumsum(sizes)[:-1])
    shares = np.zeros(len(sizes), dtype=np.int64)
    for _ in range(count):  # Sainte-Laguë's rule
        shares[np.argmax(np.where(shares < sizes, sizes / (2 * shares + 1), 0))] += 1

    group, loads = np.empty(len(component), dtype=np.int64), list[int]()
    waiting = [(members[i], int(shares[i])) for i in np.flatnonzero(shares)[::-1]]
    while waiting:
        areas, parts = waiting.pop()
        if parts == 1:
            group[areas] = len(loads)
            loads.append(len(areas))
            continue
        first = _bisect(induced(adjacency, areas), parts // 2 / parts)
        left, right = areas[first], areas[~first]
        least, most = max(1, parts - len(right)), min(parts - 1, len(left))
        taken = min(max(round(parts * len(left) / len(areas)), least), most)
        waiting += [(right, parts - taken), (left, taken)]
    for i in np.argsort(-sizes, kind="stable"):
        if not shares[i]:
            group[members[i]] = smallest = int(np.argmin(loads))
            loads[smallest] += int(sizes[i])
    return group


def _bisect(graph: Sparse, share: float) -> Booleans:
    """About `share` of a connected graph, such that both sides are connected."""
    size = graph.shape[0]
    wanted = min(max(round(share * size), 1), size - 1)
    # Each is the distance from the area that is farthest from the ones before.
    distances = [_steps(graph, int(np.argmax(_steps(graph, 0))))]
    for _ in range(3):
        distances.append(_steps(graph, int(np.argmax(np.min(distances, axis=0)))))
    axes = [distances[0] - distances[1], distances[2] - distances[3], *distances[:2]]
    degrees, candidates = graph.sum(axis=1), []
    for axis in axes:
        for _ in range(_SMOOTHING_STEPS):  # breaks ties, and straightens the border
            axis = (axis + graph @ axis / degrees) / 2
        order = np.argsort(axis, kind="stable")
        for start in (order[:wanted], order[-wanted:]):
            rest = np.flatnonzero(~_largest_part(graph, start))
            candidates.append(~_largest_part(graph, rest))

    def cost(side: Booleans) -> float:
        border = float((graph @ side.astype(np.float64))[~side].sum())
        return border * (1 + 10 * abs(side.sum() - wanted) / wanted) ** 2

    return min(candidates, key=cost)


def _steps(graph: Sparse, source: int) -> Floats:
    return dijkstra(graph, indices=source, unweighted=True)


def _largest_part(graph: Sparse, members: Integers) -> Booleans:
    _, part = connected_components(induced(graph, members), directed=False)
    chosen = np.zeros(graph.shape[0], dtype=bool)
    chosen[members[part == np.argmax(np.bincount(part))]] = True
    return chosen
