"""The quadrature of the volume, on a normal model whose parts have closed forms."""

import numpy as np
import pytest

from hymik._routes.laplace.iterated.volume import Peak, volume_gained

OWN = np.random.default_rng(0).lognormal(-3, 1, 2000)


def parts(theta):
    """For x ~ N(0, 1) and y ~ N(x, OWN + exp(−θ)), where y has no need of θ: the volume, its
    gradient, and the peak."""
    noise, change, squares = OWN + np.exp(-theta), -np.exp(-theta), 1 + OWN
    value = -np.sum(np.log(noise) + squares / (1 + noise)) / 2
    gradient = -change * np.sum(1 / noise - squares / (1 + noise) ** 2) / 2
    rise = change * np.sum(1 / noise - 1 / (1 + noise)) / 2
    return (
        np.log(noise / (1 + noise)).sum() / 2,
        np.array([rise]),
        Peak(value, np.array([gradient])),
    )


@pytest.mark.parametrize(("start", "step"), [(4.0, -1.0), (4.0, 1.2), (6.0, -1.2)])
def test_the_peak_mends_a_long_step_where_theta_is_vague(start, step):
    volumes, rises, peaks = zip(parts(start), parts(start + step), strict=True)
    mended, plain = (
        volume_gained(np.array([step]), rises, known, np.array([True])) - (volumes[1] - volumes[0])
        for known in (peaks, [Peak(0.0, np.zeros(1))] * 2)
    )
    assert abs(mended) < abs(plain) / 10
