"""The random effects: their constraints, and their priors on the constrained space.

A structure matrix R is kept as a root D with R = D'D. Singular values of D stay accurate where
the small eigenvalues of R do not. Every rank is counted from the model, never from a threshold.
The interaction runs over areas fastest.
"""

from dataclasses import dataclass

import numpy as np

from support.proper_terms import proper_spatial, proper_temporal


@dataclass(frozen=True)
class Term:
    root: np.ndarray
    constraints: np.ndarray
    redundant: int = 0  # rows of `constraints` that the others imply
    flat: int = 0  # directions that neither R nor the constraints restrict

    def diagonalise(self, jitter):
        """An orthonormal basis of the constraints' null space, and R + εI's diagonal in it."""
        kept = len(self.constraints) - self.redundant
        basis = np.linalg.svd(self.constraints)[2][kept:].T
        _, singular, rotation = np.linalg.svd(self.root @ basis)
        rank = basis.shape[1] - self.flat
        eigenvalues = np.concatenate([singular[:rank] ** 2, np.zeros(self.flat)])
        return basis @ rotation.T, eigenvalues + jitter

    def coordinates(self, name, jitter):
        """A basis of the constraints' null space, and the prior in it at given hyperparameters.

        The prior is a rotation of the coordinates, and the precisions that they then have.
        """
        basis, eigenvalues = self.diagonalise(jitter)
        return basis, lambda values: (np.eye(len(eigenvalues)), values[f"tau_{name}"] * eigenvalues)


def scaled(root, rank):
    """Multiply R by the geometric mean of the diagonal of its pseudo-inverse."""
    _, singular, vectors = np.linalg.svd(root, full_matrices=False)
    variances = ((vectors[:rank].T / singular[:rank]) ** 2).sum(axis=1)
    return root * np.exp(np.log(variances).mean() / 2)


def random_walk_root(times, order, scale):
    root = np.diff(np.eye(times), order, axis=0)
    return scaled(root, times - order) if scale else root


def icar_root(area_map, scale):
    """One row for each edge, and one for each island."""
    adjacency, identity = area_map.adjacency(), np.eye(len(area_map.areas))
    blocks = []
    for members in area_map.components():
        if len(members) == 1:
            blocks.append(identity[members])
            continue
        first, second = np.nonzero(np.triu(adjacency[np.ix_(members, members)]))
        local = np.eye(len(members))[first] - np.eye(len(members))[second]
        blocks.append((scaled(local, len(members) - 1) if scale else local) @ identity[members])
    return np.vstack(blocks)


def spans_trend(problem):
    """Whether time is a linear function of the numeric covariates."""
    columns = problem.data[list(problem["covariates"])].select_dtypes("number").to_numpy(float)
    time = problem.data[problem["time"]].to_numpy(float)
    columns, time = columns - columns.mean(axis=0), time - time.mean()
    residual = time - columns @ np.linalg.lstsq(columns, time, rcond=None)[0]
    return np.linalg.norm(residual) < 1e-8 * np.linalg.norm(time)


def random_terms(problem):
    times, areas = len(problem.times), len(problem.map.areas)
    order = 2 if problem["temporal"] == "rw2" else 1
    level_and_slope = np.vstack([np.ones(times), np.arange(times) - (times - 1) / 2])
    groups = [members for members in problem.map.components() if len(members) > 1]
    sums = np.array([np.isin(np.arange(areas), members) for members in groups], float)

    walk = random_walk_root(times, order, problem["scale"])
    if problem["trend"] or spans_trend(problem):
        temporal = Term(walk, level_and_slope)
    else:
        temporal = Term(walk, level_and_slope[:1], flat=order - 1)
    spatial = Term(icar_root(problem.map, problem["scale"]), sums.reshape(-1, areas))

    terms = {"temporal": temporal, "spatial": spatial}
    if problem["temporal"] in ("ar1", "iid"):
        terms["temporal"] = proper_temporal(problem["temporal"], temporal.constraints)
    if problem["spatial"] != "icar":
        root = icar_root(problem.map, problem["scale"] or problem["spatial"] == "bym2")
        icar = Term(root, spatial.constraints)
        terms["spatial"] = proper_spatial(problem["spatial"], icar, problem["jitter"])
    if period := problem["season"]:
        root = np.roll(np.eye(period), 1, axis=0) - np.eye(period)
        root = scaled(root, period - 1) if problem["scale"] else root
        terms["season"] = Term(root, np.ones((1, period)))
    if problem["interaction"] is not None:
        terms["interaction"] = _interaction(problem, walk, level_and_slope[:order], spatial)
    return terms


def _interaction(problem, walk, walk_null_space, spatial):
    order, times = walk_null_space.shape
    groups, areas = spatial.constraints.shape
    kind = problem["interaction"]
    if kind == "I":
        return Term(np.eye(times * areas), np.ones((1, times * areas)))

    per_time = np.kron(np.eye(times), spatial.constraints)
    if kind == "III":
        return Term(np.kron(np.eye(times), spatial.root), per_time)

    moments = order if problem["constraints"] == "sc" else 1
    free_trends = order - moments
    per_area = np.kron(walk_null_space[:moments], np.eye(areas))
    if kind == "IV" and groups:
        return Term(
            np.kron(walk, spatial.root),
            np.vstack([per_area, per_time]),
            redundant=moments * groups,
            flat=free_trends * (areas - groups),
        )

    # Type II, which type IV also is on a map of islands alone.
    common_slope = np.kron(walk_null_space[moments:], np.ones((1, areas)))
    return Term(
        np.kron(walk, np.eye(areas)),
        np.vstack([per_area, common_slope]),
        flat=free_trends * (areas - 1),
    )
