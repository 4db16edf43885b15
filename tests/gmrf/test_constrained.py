import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gmrf.algebra import assert_exact, definite, laplacian, reference
from hymik import InputError, gmrf
from support.maps import ARCHIPELAGO, lattice
from support.tolerance import assert_close

MAPS = {"lattice": lattice(4, 5).adjacency(), "archipelago": ARCHIPELAGO.adjacency()}


def type_four(adjacency, times, order, constraints):
    walk, icar = gmrf.random_walk(times, order, scale=True), gmrf.icar(adjacency, scale=True)
    rows = gmrf.interaction_constraints(times, adjacency, order=order, constraints=constraints)
    return gmrf.kronecker(walk, icar), rows


@given(st.integers(2, 40), st.data())
def test_any_null_space_and_any_constraints_that_hold_it(size, data):
    nullity = data.draw(st.integers(0, size - 1))
    count = data.draw(st.integers(max(nullity, 1), size))
    rng = np.random.default_rng(data.draw(st.integers(0, 1000)))
    rotation = np.linalg.qr(rng.standard_normal((size, size)))[0]
    precision = (rotation[:, nullity:] * rng.uniform(1, 9, size - nullity)) @ rotation[
        :, nullity:
    ].T
    rows = rng.standard_normal((count, size))
    rows[:nullity] += 10 * rotation[:, :nullity].T
    field = gmrf.ConstrainedGaussian(precision, rows)
    assert field.dimension == size - count
    assert_exact(field, precision, rows)


@pytest.mark.parametrize("name", MAPS)
@pytest.mark.parametrize(("order", "constraints"), [(1, "gc"), (2, "sc")])
@pytest.mark.parametrize("jitter", [0, 1e-13, 1e-9, 1e-6])
def test_intrinsic_priors_need_no_jitter_and_suffer_from_none(name, order, constraints, jitter):
    precision, rows = type_four(MAPS[name], 7, order, constraints)
    precision = precision + jitter * sparse.eye(precision.shape[0])
    assert_exact(gmrf.ConstrainedGaussian(precision, rows), precision, rows)


@pytest.mark.parametrize("jitter", 10.0 ** np.arange(-12, -2))
def test_a_nearly_flat_direction_beside_other_constraints(jitter):
    precision = laplacian(30, 0.2, 0) + jitter * sparse.eye(30)
    rows = np.random.default_rng(0).standard_normal((4, 30)) + 1
    field = gmrf.ConstrainedGaussian(precision, rows)
    draw = field.sample(seed=0)
    assert_exact(field, precision, rows)
    assert np.array_equal(field.sample(seed=0), draw)


@pytest.mark.parametrize("name", MAPS)
def test_a_posterior_with_main_effects_free_trends_and_missing_cells(name):
    adjacency, times = MAPS[name], 6
    areas = len(adjacency)
    interaction, rows = type_four(adjacency, times, 2, "gc")
    prior = sparse.block_diag(
        [[[0]], gmrf.random_walk(times, 2), gmrf.icar(adjacency), interaction]
    )
    sums = [np.zeros((0, 1)), np.ones((1, times)), gmrf.icar_constraints(adjacency), rows]
    constraints = sparse.block_diag(sums)
    by_time, by_area = np.repeat(np.eye(times), areas, axis=0), np.tile(np.eye(areas), (times, 1))
    design = np.hstack([np.ones((times * areas, 1)), by_time, by_area, np.eye(times * areas)])
    rng = np.random.default_rng(0)
    weights = rng.lognormal(size=(times, areas)) * (rng.random((times, areas)) < 0.85)
    weights[3] = 0
    precision = prior + design.T @ (weights.reshape(-1, 1) * design)
    assert_exact(gmrf.ConstrainedGaussian(precision, constraints), precision, constraints)


@pytest.mark.parametrize("factor", [1e-12, 1, 1e12])
def test_variables_with_no_precision_of_their_own(factor):
    precision = factor * sparse.block_diag([laplacian(9, 0.3, 0), np.zeros((2, 2))])
    rows = np.random.default_rng(0).standard_normal((3, 11))
    assert_exact(gmrf.ConstrainedGaussian(precision, rows), precision, rows)


def test_constraints_that_leave_nothing_or_everything():
    precision = definite(5)
    assert_exact(gmrf.ConstrainedGaussian(precision, np.eye(5)), precision, np.eye(5))
    for rows in (np.zeros((0, 5)), np.zeros((2, 5))):
        assert_exact(gmrf.ConstrainedGaussian(precision, rows), precision)


def test_wide_borders_on_two_threads():
    precision, rows = type_four(lattice(10, 13).adjacency(), 5, 2, "sc")
    assert_exact(gmrf.ConstrainedGaussian(precision, rows, threads=2), precision, rows)


def test_a_long_second_order_walk_keeps_its_small_eigenvalues():
    field = gmrf.ConstrainedGaussian(gmrf.random_walk(500, 2), gmrf.random_walk_constraints(500, 2))
    assert_close(field.logdet(), np.log(500**2 * (500**2 - 1) / 12), rtol=0)


def test_refactor_follows_a_null_space_that_moves():
    prior, rows = type_four(MAPS["lattice"], 5, 1, "gc")
    field = gmrf.ConstrainedGaussian(prior + sparse.eye(100), rows)
    for observed in (np.arange(100) < 40, np.arange(100) % 20 < 7, np.zeros(100), np.ones(100)):
        precision = prior + sparse.diags(observed * 1.5)
        field.refactor(precision)
        assert_exact(field, precision, rows)


def test_flat_directions_that_the_constraints_miss_are_refused():
    free_trends = type_four(MAPS["lattice"], 6, 2, "gc")
    contrast = laplacian(30, 0.2, 0), np.arange(30) - 14.5
    unused = np.diag([1.0, 1, 0]), [1, 1, 0]
    for precision, rows in (free_trends, contrast, unused):
        with pytest.raises(gmrf.NotPositiveDefiniteError, match=r"singular.*constraints"):
            gmrf.ConstrainedGaussian(precision, rows)


def test_an_indefinite_precision_is_refused_and_the_field_recovers():
    walk = gmrf.random_walk(20)
    field = gmrf.ConstrainedGaussian(walk, np.ones(20))
    with pytest.raises(np.linalg.LinAlgError, match="indefinite"):
        field.refactor(walk - 0.5 * sparse.eye(20))
    with pytest.raises(InputError, match="last refactor failed"):
        field.logdet()
    field.refactor(2 * walk)
    assert_exact(field, 2 * walk, np.ones(20))


def table_one(times, areas, first_time=None):
    """The paper's sums over time and over areas, with its trends if they have a first time."""
    over_time = [np.ones(times)] + ([] if first_time is None else [first_time + np.arange(times)])
    per_time = sparse.kron(sparse.eye(times), np.ones((1, areas)))
    return sparse.vstack([sparse.kron(np.array(over_time), sparse.eye(areas)), per_time])


@pytest.mark.parametrize("first_time", [None, 1, 2001, 738_000])
def test_the_papers_redundant_rows(first_time):
    order = 1 if first_time is None else 2
    precision, rows = type_four(MAPS["lattice"], 6, order, "sc")
    field = gmrf.ConstrainedGaussian(precision, table_one(6, 20, first_time))
    assert field.dimension == (6 - order) * 19
    assert_exact(field, precision, rows)


@given(st.integers(1, 12), st.integers(0, 20), st.integers(0, 1000))
def test_repeated_combined_zero_and_badly_scaled_rows(rank, extra, seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((rank, 25)) * (rng.random((rank, 25)) < 0.4) + np.eye(rank, 25)
    mixes = rng.standard_normal((extra, rank)) * (rng.random((extra, rank)) < 0.4)
    given_rows = rng.permutation(np.vstack([rows, mixes @ rows, rows[:1]]))
    given_rows *= 10 ** rng.uniform(-200, 200, (len(given_rows), 1))
    precision = definite(25, seed=seed)
    field = gmrf.ConstrainedGaussian(precision, given_rows)
    assert field.dimension == 25 - rank
    assert_exact(field, precision, rows)


def test_thousands_of_rows_on_many_variables():
    times, areas = 25, 8000
    field = gmrf.ConstrainedGaussian(2 * sparse.eye(times * areas), table_one(times, areas))
    assert field.dimension == (times - 1) * (areas - 1)
    assert_close(field.logdet(), field.dimension * np.log(2), rtol=1e-12)


def test_draws_have_the_right_mean_and_covariance():
    precision, rows = type_four(MAPS["archipelago"], 3, 1, "gc")
    covariance, b = reference(precision, rows)[0], np.linspace(-2, 3, 27) ** 2
    draws = gmrf.ConstrainedGaussian(1e3 * precision, rows).sample(40_000, 5, b=1e3 * b)
    assert draws.shape == (40_000, 27)
    assert np.abs(rows @ draws.T).max() < 1e-10
    sds = np.sqrt(covariance.diagonal())
    errors = (draws - covariance @ b) * np.sqrt(1e3)
    assert np.abs(errors.mean(axis=0) / sds).max() < 4 / 200
    assert np.abs((errors.T @ errors / 40_000 - covariance) / np.outer(sds, sds)).max() < 6 / 200


def test_seeds_and_shapes_of_draws():
    field = gmrf.ConstrainedGaussian(gmrf.random_walk(8), np.ones(8))
    assert [field.sample(draws).shape for draws in (None, 0, 1)] == [(8,), (0, 8), (1, 8)]
    generator = np.random.default_rng(3)
    assert np.array_equal(field.sample(4, 3), field.sample(4, generator))
    for a, b in itertools.combinations([field.sample(4, seed) for seed in (3, 4, generator)], 2):
        assert not np.allclose(a, b)
