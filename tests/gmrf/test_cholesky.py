import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gmrf.algebra import assert_exact, definite, laplacian
from hymik import InputError, gmrf
from support.maps import lattice
from support.tolerance import assert_close


@given(st.integers(1, 60), st.sampled_from([0, 0.05, 0.3, 1]), st.integers(0, 1000))
def test_matches_dense_algebra(size, density, seed):
    precision = definite(size, density, seed)
    assert_exact(gmrf.Cholesky(precision), precision)


@pytest.mark.parametrize(("size", "density"), [(121, 1), (400, 0.5), (1300, 0.004)])
def test_wide_supernodes_on_two_threads(size, density):
    precision = definite(size, density)
    assert_exact(gmrf.Cholesky(precision, threads=2), precision)


@pytest.mark.parametrize("spread", [0, 60])
@pytest.mark.parametrize("factor", [1e-150, 1, 1e150])
def test_units_do_not_matter(factor, spread):
    precision = definite(30)
    units = 10 ** np.random.default_rng(0).uniform(-spread, spread, 30)
    scaled = gmrf.Cholesky(factor * np.outer(units, units) * precision.toarray())
    plain = gmrf.Cholesky(precision)
    assert_close(scaled.logdet(), plain.logdet() + np.log(factor * units**2).sum(), rtol=1e-12)
    assert_close(scaled.variances() * factor * units**2, plain.variances(), atol=1e-12)


def test_refactor_takes_new_values_and_vanished_entries():
    first = definite(25)
    factor = gmrf.Cholesky(first)
    for precision in (3 * first, sparse.diags(first.diagonal()), first.toarray() + np.eye(25)):
        factor.refactor(precision)
        assert_exact(factor, precision)


def test_a_stored_zero_reserves_an_entry():
    first = sparse.coo_array(([2.0, 2, 2, 0], ([0, 1, 2, 0], [0, 1, 2, 2])))
    factor, second = gmrf.Cholesky(first), np.array([[2.0, 0, 1], [0, 2, 0], [1, 0, 2]])
    factor.refactor(second)
    assert_exact(factor, second)


def test_rounding_is_not_asymmetry():
    precision = definite(20).toarray()
    rounded = precision * (1 + 1e-14 * np.random.default_rng(0).standard_normal((20, 20)))
    assert_exact(gmrf.Cholesky(rounded), precision)


def spoiled(*entries):
    matrix = gmrf.random_walk(6).toarray() + np.eye(6)
    for row, column, value in entries:
        matrix[row, column] = value
    return sparse.csr_array(matrix)


FAULTS = [
    (spoiled((2, 3, np.nan)), r"NaN at \(2, 3\)"),
    (spoiled((1, 1, np.inf)), "infinite"),
    (spoiled((2, 3, -1.001)), "not symmetric"),
    (sparse.tril(spoiled()), "not symmetric"),
    (spoiled((4, 4, -1)), "indefinite.*entry 4"),
    (spoiled((4, 4, 0)), "indefinite.*row 4"),
    (spoiled((2, 3, 5), (3, 2, 5)), "indefinite"),
    (gmrf.random_walk(6), "singular"),
    (sparse.csr_array((6, 6)), "singular"),
]
CHANGES = [
    (spoiled((0, 5, 0.1), (5, 0, 0.1)), r"pattern.*changed.*\(0, 5\)"),
    (np.eye(7), "pattern.*changed.*shape"),
]


@pytest.mark.parametrize(("matrix", "message"), FAULTS)
def test_each_fault_is_named(matrix, message):
    with pytest.raises(InputError, match=message) as caught:
        gmrf.Cholesky(matrix)
    failed_pivot = message.startswith(("indefinite", "singular"))
    assert isinstance(caught.value, np.linalg.LinAlgError) == failed_pivot


@pytest.mark.parametrize(("matrix", "message"), FAULTS + CHANGES)
def test_a_failed_refactor_leaves_no_stale_numbers(matrix, message):
    factor = gmrf.Cholesky(spoiled())
    with pytest.raises(InputError, match=message):
        factor.refactor(matrix)
    calls = [factor.logdet, factor.variances, factor.selected_inverse, factor.sample]
    for call in [*calls, lambda: factor.solve(np.ones(6))]:
        with pytest.raises(InputError, match="last refactor failed"):
            call()
    factor.refactor(2 * spoiled())
    assert_exact(factor, 2 * spoiled())


@given(st.integers(2, 150), st.integers(0, 1000))
def test_singular_up_to_rounding_is_refused(size, seed):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((size - 1, size))
    icar = gmrf.icar(lattice(2 + size // 10, 2 + size % 10).adjacency(), scale=True)
    walk = gmrf.random_walk(size + 1, 2, scale=True)
    for matrix in (laplacian(size, 0.1, seed), root.T @ root, icar, walk):
        with pytest.raises(gmrf.NotPositiveDefiniteError, match="singular"):
            gmrf.Cholesky(matrix * rng.lognormal())


def test_a_small_true_eigenvalue_is_accepted():
    walk = gmrf.random_walk(50)
    eigenvalues = (2 * np.sin(np.pi * np.arange(50) / 100)) ** 2 + 2.0**-36
    factor = gmrf.Cholesky(walk + 2.0**-36 * sparse.eye(50))
    assert_close(factor.logdet(), np.log(eigenvalues).sum(), atol=1e-5)
