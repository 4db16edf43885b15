import numpy as np
import pytest
from scipy import linalg, sparse

from hymik._matrices import Cycle, Icar
from support.maps import ARCHIPELAGO, lattice
from support.tolerance import assert_close


@pytest.mark.parametrize("period", [2, 7, 12])
def test_cycle_has_its_closed_forms(period):
    cycle = Cycle(period, True)
    ((_, values, vectors),) = cycle.eigenblocks()
    assert_close((vectors * values) @ vectors.T, cycle.matrix.toarray())
    assert_close(vectors.T @ vectors, np.eye(period - 1))
    assert_close(vectors**2 @ (1 / values), 1)
    assert_close(cycle.logdet, np.log(values).sum())


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("shape", [(22, 22), (1, 450)], ids=["square", "chain"])
def test_stand_in_spectrum_of_a_large_map_gives_the_true_sums(shape, scale):
    adjacency = linalg.block_diag(lattice(*shape).adjacency(), ARCHIPELAGO.adjacency())
    icar = Icar(sparse.csr_array(adjacency), scale)
    (values, weights), exact = icar.spectrum, icar.eigenvalues()
    assert len(values) < len(exact)
    for shift in (0, *np.exp(np.linspace(-20, 20, 37))):
        assert_close(weights @ np.log(values + shift), np.log(exact + shift).sum(), rtol=0)
        assert_close(weights @ (1 / (values + shift)), np.sum(1 / (exact + shift)), atol=0)
