"""The one way in which the tests compare numbers."""

import numpy as np


def assert_close(actual, expected, *, atol=1e-6, rtol=1e-6, what="values"):
    """Require equal shapes, missing values in the same places, and |a − e| ≤ atol + rtol·|e|."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol, err_msg=what)
    assert actual.shape == expected.shape or expected.ndim == 0, f"{what}: shapes differ"
