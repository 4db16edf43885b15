import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hymik._methods.multigrid import splines
from support.tolerance import assert_close


@st.composite
def windows(draw):
    times, degree = draw(st.integers(6, 400)), draw(st.sampled_from([1, 3]))
    start = draw(st.integers(0, times - 1))
    stop = draw(st.integers(start + 1, min(times, start + 12)))
    gaps = splines.Gaps(draw(st.floats(1.3, 5)), draw(st.floats(1.3, 3)))
    knots = splines.graded(start, stop, times, degree, gaps)
    return knots, times, degree, slice(start, stop)


@given(windows())
def test_the_curves_hold_the_polynomials_and_anything_in_the_window(window):
    knots, times, degree, inside = window
    curves = splines.basis(knots, times, degree)
    assert np.linalg.matrix_rank(curves) == len(knots)
    powers = np.vander(np.linspace(-1, 1, times), degree + 1)
    wanted = np.hstack([powers, np.eye(times)[:, inside]])
    assert_close(curves @ np.linalg.lstsq(curves, wanted, rcond=None)[0], wanted, atol=1e-8)


@given(windows())
def test_high_differences_vanish_between_the_knots(window):
    knots, times, degree, _ = window
    padded = np.pad(splines.basis(knots, times, degree), ((degree + 1, 0), (0, 0)))
    assert_close(np.delete(np.diff(padded, degree + 1, axis=0), knots, axis=0), 0, atol=1e-12)


@given(windows(), st.integers(0, 100), st.booleans())
def test_moved_weights_give_the_same_products(window, seed, from_start):
    knots, times, degree, inside = window
    knots = knots if from_start else knots[knots >= inside.start]
    curves, (nodes, moves) = (
        splines.basis(knots, times, degree),
        splines.quadrature(knots, times, degree),
    )
    weights = np.random.default_rng(seed).lognormal(0, 3, times)
    exact = curves.T * weights @ curves
    assert_close(
        curves[nodes].T * (moves @ weights) @ curves[nodes], exact, atol=1e-10 * exact.max()
    )


@given(st.integers(7, 300), st.sampled_from([0, 1, 2]))
def test_every_level_holds_the_level_and_the_slope(times, band):
    down = np.eye(times)
    for prolongation in splines.prolongations(times, band, 4):
        down = down @ prolongation
        assert np.linalg.matrix_rank(down) == down.shape[1]
    lines = np.vander(np.arange(times), 2)
    assert_close(down @ np.linalg.lstsq(down, lines, rcond=None)[0], lines, atol=1e-8)
