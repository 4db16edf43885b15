"""Whatever reaches the compiled core, the result is an answer or a Python exception."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from hymik import _core

REFUSED = (TypeError, ValueError)


def csr(matrix):
    return sparse.csr_array(np.array(matrix, float))


def raw(**changes):
    """The 4 × 4 identity, with changes that SciPy's constructor would not let through."""
    parts = {"shape": (4, 4), "indptr": range(5), "indices": range(4), "data": [1.0] * 4}
    return SimpleNamespace(**({"format": "csr"} | parts | changes))


EYE, SUM, NONE = csr(np.eye(4)), csr([[1, 1, 1, 0]]), np.zeros(0, int)
ONE, THREE, FOUR = np.ones(1), np.ones(3), np.ones(4)
# Variables: a plain effect, a block of two, and a coefficient. Each of three rows has two effects.
BASIS, FIRST, EFFECTS = np.eye(3, 2), np.array([1]), np.array([[1, 2, 3]])
Z = csr([[1, 1, 0, 0], [2, 0, 1, 0], [0, 1, 0, -1]])
DESIGN = (4, Z, np.array([0, -1, -1, -1]), [(BASIS, FIRST, EFFECTS)], np.ones((3, 1)), 3)

design = _core.Design(*DESIGN)
PLAN = (design, [EYE], SUM, np.array([0]), np.array([0, 1, 1, 2]), np.array([2]))
plan = _core.EnginePlan(*PLAN)
engine = _core.Engine(plan)
engine.refactor(ONE, THREE, 1)
gaussian = _core.Gaussian(EYE, SUM, NONE, 1)

BROKEN_SPARSE = [
    np.eye(4),
    sparse.csc_array(EYE),
    raw(indices=[0, 1, 2, 4]),
    raw(indices=[0, 1, 2, -1]),
    raw(indices=[0, 1, 2]),
    raw(indices=[1, 0, 2, 3], indptr=[0, 2, 2, 3, 4]),
    raw(indices=[0, 0, 2, 3], indptr=[0, 2, 2, 3, 4]),
    raw(indptr=[0, 3, 1, 3, 4]),
    raw(indptr=[0, 1, 2, 3, 9]),
    raw(indptr=[1, 1, 2, 3, 4]),
    raw(indptr=[]),
    raw(data=[1.0]),
    raw(shape=(-1, 4)),
    raw(shape=(4, 2**31)),
]
NOT_ORDER_FOUR = [*BROKEN_SPARSE, csr(np.eye(5)), csr(np.eye(4, 5)), csr(np.eye(5, 4))]
NOT_CONSTRAINTS = [*BROKEN_SPARSE, csr([[1, 1, 1]]), csr([[1] * 5]), csr([[0] * 4])]
VECTORS, NOT_VECTORS = np.eye(2, 4), [np.eye(2, 3), np.eye(2, 5), np.eye(3, 4)]
NOT_PINS = [np.array([4]), np.array([-1])]


def lengths(right):
    return [np.ones(right - 1), np.ones(right + 1), np.ones((right + 1, 2))]


def blocks(**changes):
    return [tuple(({"basis": BASIS, "first": FIRST, "effects": EFFECTS} | changes).values())]


# For each entry point: arguments that work, and for some of their positions, values that must not.
CALLS = {
    "kronecker": (_core.kronecker, (EYE, EYE), {0: BROKEN_SPARSE, 1: BROKEN_SPARSE}),
    "projector": (_core.projector, (SUM,), {0: BROKEN_SPARSE}),
    "joint_precision": (
        _core.joint_precision,
        (EYE, EYE, 1.0),
        {0: NOT_ORDER_FOUR, 1: NOT_ORDER_FOUR},
    ),
    "rows_below": (_core.rows_below, (EYE,), {0: [*BROKEN_SPARSE, csr(np.ones((2, 5)))]}),
    "mixture_quantiles": (
        _core.mixture_quantiles,
        (THREE / 3, np.ones((3, 2)), np.ones((3, 2)), ONE, 1),
        {0: [*lengths(3), np.ones(0)], 1: [np.ones((2, 2))], 2: [np.ones((3, 3))]},
    ),
    "Gaussian": (
        _core.Gaussian,
        (EYE, SUM, NONE, 1),
        {0: NOT_ORDER_FOUR, 1: NOT_CONSTRAINTS, 2: NOT_PINS},
    ),
    "Gaussian.refactor": (gaussian.refactor, (EYE, 1), {0: [*NOT_ORDER_FOUR, csr(np.eye(4) + 1)]}),
    "Gaussian.solve": (gaussian.solve, (np.ones((4, 2)), 1), {0: lengths(4)}),
    "Gaussian.sample": (gaussian.sample, (np.ones((5, 2)), 1), {0: lengths(5)}),
    "Gaussian.variances": (gaussian.variances, (1,), {}),
    "Gaussian.selected_inverse": (gaussian.selected_inverse, (1,), {}),
    "Design": (
        _core.Design,
        DESIGN,
        {
            0: [-1, 0, 3],
            1: [*BROKEN_SPARSE, Z.tocsc(), Z[:2], Z[:, :3], csr(np.eye(3, 5))],
            2: [np.array(v) for v in ([0, -1, -1], [3, -1, -1, -1], [1, -1, -1, -1], [-1] * 4)],
            3: [
                [],
                blocks() * 2,
                blocks(basis=np.eye(2)),
                blocks(basis=np.eye(3)),
                blocks(basis=np.ones((3, 0))),
                blocks(first=np.array([-1])),
                blocks(first=np.array([2**31 - 1])),
                blocks(first=NONE),
                blocks(effects=EFFECTS + 1),
            ],
            4: [np.ones((2, 1)), np.ones((3, 0)), np.ones((3, 5))],
            5: [-1, 4],
        },
    ),
    "Design.expand": (design.expand, (FOUR,), {0: lengths(4)}),
    "Design.predict": (design.predict, (FOUR, 3), {0: lengths(4), 1: [-1, 4]}),
    "Design.adjoint": (design.adjoint, (THREE,), {0: lengths(3)}),
    "EnginePlan": (
        _core.EnginePlan,
        PLAN,
        {
            1: [[matrix] for matrix in NOT_ORDER_FOUR],
            2: NOT_CONSTRAINTS,
            3: NOT_PINS,
            4: [
                np.array(nodes)
                for nodes in ([0, 1, 1], [0, 1, 2, 3], [-1, 1, 1, 2], [9, 1, 1, 2], [0, 1, 1, 1])
            ],
            5: [np.array([3]), np.array([-1])],
        },
    ),
    "EnginePlan.reweighted": (plan.reweighted, (Z.data,), {0: [*lengths(6), np.ones(0)]}),
    "EnginePlan.project": (plan.project, (FOUR,), {0: lengths(4)}),
    "EnginePlan.penalise": (plan.penalise, (FOUR,), {0: lengths(4)}),
    "EnginePlan.apply": (
        plan.apply,
        (ONE, THREE, FOUR),
        {0: lengths(1), 1: lengths(3), 2: lengths(4)},
    ),
    "EnginePlan.read": (plan.read, (VECTORS, VECTORS, 1), {0: NOT_VECTORS, 1: NOT_VECTORS}),
    "Engine": (_core.Engine, (plan,), {}),
    "Engine.adopt": (engine.adopt, (plan,), {0: [design, _core.EnginePlan(*PLAN)]}),
    "Engine.refactor": (engine.refactor, (ONE, THREE, 1), {0: lengths(1), 1: lengths(3)}),
    "Engine.solve": (engine.solve, (np.ones((4, 2)), 1), {0: lengths(4)}),
    "Engine.iterate": (
        engine.iterate,
        (ONE, THREE, np.arange(4.0), 1e-8, 0.0, 5, 1),
        {0: lengths(1), 1: lengths(3), 2: lengths(4)},
    ),
    "Engine.iterate_many": (
        engine.iterate_many,
        (ONE, THREE, VECTORS, VECTORS, 0, 1e-8, 5, 1),
        {0: lengths(1), 1: lengths(3), 2: NOT_VECTORS, 3: NOT_VECTORS},
    ),
    "Engine.assemble": (
        _core.Engine(plan).assemble,
        (ONE, THREE, 1),
        {0: lengths(1), 1: lengths(3)},
    ),
    "Engine.sample": (engine.sample, (np.ones((6, 2)), 1), {0: lengths(6)}),
    "Engine.moments": (engine.moments, (1,), {}),
}


@pytest.mark.parametrize("name", CALLS)
def test_broken_arguments_raise(name):
    call, good, faults = CALLS[name]
    accepted = []
    for position in range(len(good)):
        for value in [None, "text", *faults.get(position, [])]:
            try:
                call(*good[:position], value, *good[position + 1 :])
            except REFUSED:
                continue
            accepted.append((position, value))
    assert not accepted
    call(*good)


def test_an_engine_without_a_factor_gives_no_numbers():
    fresh, failed = _core.Engine(plan), _core.Engine(plan)
    failed.refactor(ONE, THREE, 1)
    with pytest.raises(np.linalg.LinAlgError):
        failed.refactor(ONE, THREE * np.nan, 1)
    for unready in (fresh, failed):
        for method, arguments in [("logdet", ()), ("moments", (1,)), ("solve", (np.eye(4), 1))]:
            with pytest.raises(RuntimeError, match="no factor"):
                getattr(unready, method)(*arguments)


def test_the_last_node_cannot_have_any_number():
    with pytest.raises(ValueError, match="numbered from zero"):
        _core.EnginePlan(*PLAN[:4], np.array([0, 1, 1, 2**31 - 1]), np.array([2**31 - 1]))


def test_an_engine_iterates_on_its_own_family_only():
    leader, other = _core.Engine(plan), plan.reweighted(2 * Z.data)
    leader.refactor(ONE, THREE, 1)
    arguments = (ONE, THREE, np.arange(4.0), 1e-12, 0.0, 9, 1)
    for stranger in ("text", design, _core.EnginePlan(*PLAN)):
        with pytest.raises(REFUSED):
            leader.iterate(*arguments, stranger)
    assert np.array_equal(leader.iterate(*arguments, None)[0], leader.iterate(*arguments)[0])
    follower = _core.Engine(other)
    follower.refactor(ONE, THREE, 1)
    expected = follower.solve(np.arange(4.0)[:, None], 1)[:, 0]
    assert leader.iterate(*arguments, other)[0] == pytest.approx(expected)


def test_a_design_outlives_its_plan_and_keeps_its_explicit_zeros():
    zeros = _core.Design(4, raw(shape=(3, 4), indptr=range(4), data=[0.0] * 3), *DESIGN[2:])
    other = _core.EnginePlan(zeros, *PLAN[1:]).reweighted(np.array([2.0, 3.0, 4.0])).design
    assert other.predict(FOUR, 3) == pytest.approx([3, 4, 5])
    assert zeros.predict(FOUR, 3) == pytest.approx(THREE)
    with pytest.raises(AttributeError):
        plan.design = other


@pytest.mark.parametrize("threads", [-1, 0, 2**31 - 1])
def test_any_thread_count_gives_the_same_answer(threads):
    precision, none = csr(np.eye(400) + 1), sparse.csr_array((0, 400))
    assert _core.Gaussian(precision, none, NONE, threads).logdet() == pytest.approx(np.log(401))
