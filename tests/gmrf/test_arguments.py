import pickle

import numpy as np
import pytest
from scipy import sparse

from gmrf.algebra import assert_exact, definite
from hymik import InputError, gmrf
from support.tolerance import assert_close

PRECISION = np.round(8 * definite(12).toarray()) + 9 * np.eye(12)
ROWS = np.array([np.ones(12), np.arange(12) % 3])


def awkward(values):
    """A strided, read-only view."""
    view = np.repeat(values, 2, axis=-1)[..., ::2]
    view.flags.writeable = False
    return view


def untidy(matrix, kind, index_type):
    """Every entry in two halves, out of order, and with flags that claim otherwise."""
    result = getattr(sparse, f"{kind}_array")(matrix)
    if kind == "coo":
        result.row, result.col = (
            np.tile(i, 2).astype(index_type) for i in (result.row, result.col)
        )
        result.data = awkward(np.tile(result.data / 2, 2))
        return result
    outer = np.repeat(np.arange(len(result.indptr) - 1), np.diff(result.indptr))
    order = np.argsort(np.tile(outer, 2), kind="stable")
    result.data = awkward(np.tile(result.data / 2, 2)[order])
    result.indices = awkward(np.tile(result.indices, 2)[order].astype(index_type))
    result.indptr = awkward(2 * result.indptr.astype(index_type))
    result.has_canonical_format = True
    return result


FORMS = {
    f"{kind}_{container}": getattr(sparse, f"{kind}_{container}")
    for kind in ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")
    for container in ("array", "matrix")
} | {
    f"untidy_{kind}_{bits}": lambda m, kind=kind, bits=bits: untidy(m, kind, f"int{bits}")
    for kind in ("csr", "csc", "coo")
    for bits in (32, 64)
}
FORMS |= {
    "blocks": lambda m: sparse.bsr_array(m, blocksize=(2, 3)),
    "integers": lambda m: sparse.csr_array(m.astype(np.int16)),
    "single": lambda m: sparse.csc_array(m.astype(np.float32)),
    "strided": awkward,
    "fortran": np.asfortranarray,
    "big_endian": lambda m: m.astype(">f8"),
    "lists": np.ndarray.tolist,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_taken_and_left_unchanged(form):
    arguments = precision, rows = FORMS[form](PRECISION), FORMS[form](ROWS)
    before = pickle.dumps(arguments)
    assert_exact(gmrf.Cholesky(precision), PRECISION)
    field = gmrf.ConstrainedGaussian(2 * PRECISION, rows)
    field.refactor(precision)
    assert_exact(field, PRECISION, ROWS)
    assert_close(field.solve(precision), field.solve(PRECISION))
    assert_close(gmrf.kronecker(rows, precision).toarray(), np.kron(ROWS, PRECISION))
    assert pickle.dumps(arguments) == before


def test_later_changes_to_arguments_and_results_do_not_reach_the_object():
    precision, rows = sparse.csr_array(PRECISION), sparse.csr_array(ROWS)
    field = gmrf.ConstrainedGaussian(precision, rows)
    for matrix in (precision, rows, field.selected_inverse()):
        matrix.data[:] = matrix.indices[:] = 0
    assert_exact(pickle.loads(pickle.dumps(field)), PRECISION, ROWS)


BREAKAGES = [
    lambda array: array[:-1],
    lambda array: array + 1000,
    lambda array: array - 1000,
    lambda array: array.astype(np.int64) + 2**32,
    lambda array: array + 0.5,
    lambda array: array[None],
]


@pytest.mark.parametrize("breakage", BREAKAGES)
@pytest.mark.parametrize("kind", ["csr", "csc", "bsr"])
@pytest.mark.parametrize("part", ["indices", "indptr"])
def test_broken_index_arrays_are_refused(kind, part, breakage):
    matrix = FORMS[f"{kind}_array"](PRECISION)
    setattr(matrix, part, breakage(getattr(matrix, part)))
    for call in (gmrf.Cholesky, gmrf.icar, gmrf.projector, gmrf.Cholesky(PRECISION).refactor):
        with pytest.raises(InputError, match="broken"):
            call(matrix)


def test_other_broken_storage_is_refused():
    kinds = ["csr", "coo", "coo", "dia", "lil", "lil"]
    matrices = csr, coo, short, dia, lil, ragged = [FORMS[f"{k}_array"](PRECISION) for k in kinds]
    csr.indptr[3] = csr.indptr[6]
    coo.row[0] = 10**6
    short.data = short.data[:-1]
    dia.offsets = dia.offsets[:-1]
    lil.rows[0][0] = 10**6
    ragged.data[0].append(1.0)
    for matrix in matrices:
        with pytest.raises(InputError, match="broken"):
            gmrf.Cholesky(matrix)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: gmrf.Cholesky(PRECISION + 0j), "complex"),
        (lambda _: gmrf.Cholesky(sparse.csr_array(PRECISION + 0j)), "complex"),
        (lambda _: gmrf.Cholesky(np.ma.masked_equal(PRECISION, 0)), "masked"),
        (lambda _: gmrf.Cholesky([["1"]]), "real numbers"),
        (lambda _: gmrf.Cholesky(None), "real numbers"),
        (lambda _: gmrf.Cholesky([[1, 0], [1]]), "rectangular"),
        (lambda _: gmrf.Cholesky(np.ones(3)), "two dimensions"),
        (lambda _: gmrf.Cholesky(ROWS), "square"),
        (lambda _: gmrf.Cholesky(np.eye(0)), "at least one row"),
        (lambda _: gmrf.Cholesky(sparse.coo_array((2**40, 2**40))), r"2\^31"),
        (lambda _: gmrf.Cholesky(PRECISION, threads=0), "threads"),
        (lambda _: gmrf.ConstrainedGaussian(PRECISION, ROWS.T), "one column for each"),
        (lambda _: gmrf.ConstrainedGaussian(PRECISION, ROWS * np.nan), "NaN.*constraints"),
        (lambda field: field.solve(np.ones(11)), "shape"),
        (lambda field: field.solve(1.0), "shape"),
        (lambda field: field.solve(np.full(12, np.nan)), "NaN"),
        (lambda field: field.solve(np.ones(12) * 1j), "complex"),
        (lambda field: field.sample(-1), "draws"),
        (lambda field: field.sample(2.5), "draws"),
        (lambda field: field.sample(1, "seed"), "seed"),
        (lambda field: field.sample(1, b=np.ones((12, 2))), "shape"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(gmrf.ConstrainedGaussian(PRECISION, ROWS))
