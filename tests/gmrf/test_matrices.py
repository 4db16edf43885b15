import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

from gmrf.algebra import reference
from hymik import InputError, gmrf
from support.maps import CONNECTED, MAPS, ONLY_ISLANDS
from support.problem import Problem
from support.terms import icar_root, random_terms, random_walk_root
from support.tolerance import assert_close

ALL_MAPS = MAPS | {"islands": ONLY_ISLANDS}


def assert_spans_null_space(rows, structure):
    basis = linalg.null_space(structure.toarray(), rcond=1e-10)
    assert_close((rows.T @ rows).toarray(), basis @ basis.T, atol=1e-10)


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize(("size", "order"), [(2, 1), (9, 1), (3, 2), (12, 2)])
def test_random_walks(size, order, scale):
    structure, root = (
        gmrf.random_walk(size, order, scale=scale),
        random_walk_root(size, order, scale),
    )
    assert_close(structure.toarray(), root.T @ root, atol=1e-12)
    assert_spans_null_space(gmrf.random_walk_constraints(size, order), structure)


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("name", ALL_MAPS)
def test_icar_with_components_and_islands(name, scale):
    adjacency, root = ALL_MAPS[name].adjacency(), icar_root(ALL_MAPS[name], scale)
    structure = gmrf.icar(adjacency > 0, scale=scale)
    assert_close(structure.toarray(), root.T @ root, atol=1e-12)
    assert_spans_null_space(gmrf.icar_constraints(adjacency), structure)


def test_generalised_variance():
    structure = gmrf.icar(CONNECTED.adjacency())
    expected = np.exp(np.log(np.linalg.pinv(structure.toarray()).diagonal()).mean())
    assert_close(gmrf.generalised_variance(structure, np.ones(6)), expected, atol=1e-12)


@pytest.mark.parametrize("name", ALL_MAPS)
@pytest.mark.parametrize("interaction", ["I", "II", "III", "IV"])
@pytest.mark.parametrize(("order", "constraints"), [(1, "gc"), (1, "sc"), (2, "gc"), (2, "sc")])
def test_constraints_and_their_splits_span_the_models(name, interaction, order, constraints):
    options = {"interaction": interaction, "constraints": constraints}
    data, area_map = pd.DataFrame({"time": range(5)}), ALL_MAPS[name]
    term = random_terms(Problem(data, area_map, options | {"temporal": f"rw{order}"}))[
        "interaction"
    ]
    size = 5 * len(area_map.areas)
    expected = np.linalg.pinv(term.constraints, 1e-10) @ term.constraints

    candidates = [gmrf.interaction_constraints(5, area_map.adjacency(), order=order, **options)]
    for split in ("per_area", "per_time"):
        first, rest = gmrf.split_constraints(5, area_map.adjacency(), split, order=order, **options)
        assert_close((first @ first.T).toarray(), np.eye(first.shape[0]), atol=1e-12)
        for row in first.toarray().reshape(-1, 5, len(area_map.areas)):
            assert row.any(axis=0 if split == "per_area" else 1).sum() == 1
        candidates.append(sparse.vstack([first, rest]))
    for rows in candidates:
        assert rows.shape == (len(term.constraints) - term.redundant, size)
        assert_close(np.linalg.pinv(rows.toarray()) @ rows.toarray(), expected, atol=1e-10)


def test_a_number_of_areas_stands_for_a_connected_map():
    by_number, by_map = (gmrf.interaction_constraints(4, a) for a in (6, CONNECTED.adjacency()))
    assert_close(by_number.toarray(), by_map.toarray(), atol=1e-15)
    assert gmrf.interaction_constraints(1, 1, interaction="I").toarray().tolist() == [[1]]


@pytest.mark.parametrize("split", ["per_area", "per_time"])
def test_the_joint_precision_gives_the_constrained_field(split):
    structure = gmrf.kronecker(gmrf.random_walk(4), gmrf.icar(CONNECTED.adjacency()))
    first, rest = gmrf.split_constraints(4, 6, split)
    z = gmrf.projector(first)
    assert_close(z.toarray(), np.eye(24) - (first.T @ first).toarray(), atol=1e-15)

    joint = gmrf.joint_precision(z, structure + first.T @ first)
    field = gmrf.ConstrainedGaussian(joint, sparse.hstack([rest, sparse.csr_array(rest.shape)]))
    covariance, _ = reference(structure, sparse.vstack([first, rest]))
    assert_close(field.variances()[:24], covariance.diagonal(), atol=1e-5)

    z, q = z.toarray(), structure.toarray()
    expected = np.block([[7 * np.eye(24), -7 * z], [-7 * z, 7 * z + q]])
    assert_close(gmrf.joint_precision(z, q, kappa=7).toarray(), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gmrf.random_walk(2, 2), "size.*at least 3"),
        (lambda: gmrf.random_walk(9, 3), "order"),
        (lambda: gmrf.icar([[0, 2], [2, 0]]), "only 0 and 1"),
        (lambda: gmrf.icar([[0, 1], [0, 0]]), "adjacency matrix is not symmetric"),
        (lambda: gmrf.icar([[1, 1], [1, 0]]), "own neighbour"),
        (lambda: gmrf.generalised_variance(np.eye(2), [1, 0]), "variable 0 at zero"),
        (lambda: gmrf.interaction_constraints(4, 2.5), "areas"),
        (lambda: gmrf.interaction_constraints(2, 5, order=2), "times"),
        (lambda: gmrf.interaction_constraints(4, 5, interaction="V"), "interaction"),
        (lambda: gmrf.interaction_constraints(4, 5, constraints="all"), "constraints"),
        (lambda: gmrf.split_constraints(4, 5, "auto"), "split"),
        (lambda: gmrf.projector(np.ones(4)), "orthonormal"),
        (lambda: gmrf.joint_precision(np.eye(2), np.eye(3)), "shape"),
        (lambda: gmrf.joint_precision(2 * np.eye(2), np.eye(2)), "not a projector"),
        (lambda: gmrf.joint_precision(np.eye(2), np.eye(2), 0), "kappa"),
        (lambda: gmrf.kronecker(*[sparse.eye(2**16)] * 2), "too large"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
