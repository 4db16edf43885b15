"""What the entries of an adjacency matrix may be."""

from collections.abc import Sequence

import numpy as np

from hymik._base.errors import InputError
from hymik._base.messages import counted, listing
from hymik._base.typing import Booleans, Sparse


def check_links(adjacency: Sparse, labels: Sequence[object]) -> None:
    """For a matrix that stores no zeros: ones only, and none on the diagonal."""
    entries = adjacency.tocoo()
    if (weighted := entries.data != 1).any():
        raise InputError(
            f"The adjacency matrix must hold only 0 and 1, but has {entries.data[weighted][0]:g} "
            f"at {pairs(entries, weighted, labels)}. Pass matrix > 0 if these are weights."
        )
    if (loops := np.flatnonzero(adjacency.diagonal())).size:
        raise InputError(
            f"An area cannot be its own neighbour: {listing(labels[i] for i in loops.tolist())}. "
            "Remove those pairs, or set the matrix's diagonal to zero."
        )


def pairs(entries: Sparse, where: Booleans, labels: Sequence[object]) -> str:
    ends = zip(entries.row[where], entries.col[where], strict=True)
    return counted("pair", ((labels[i], labels[j]) for i, j in ends))
