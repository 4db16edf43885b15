import numpy as np

from hymik._base.errors import InputError


class NotPositiveDefiniteError(InputError, np.linalg.LinAlgError):
    """A precision is indefinite, singular, or too close to singular. The message says which."""


def indefinite(evidence: str) -> NotPositiveDefiniteError:
    return NotPositiveDefiniteError(
        f"The precision is indefinite, so it is not positive definite: {evidence}. "
        "Check the signs of its terms and weights."
    )


def singular(constrained: bool) -> NotPositiveDefiniteError:
    if constrained:
        return NotPositiveDefiniteError(
            "The precision is singular to within rounding, and so not positive definite, on the "
            "null space of the constraints. Add constraints or data that hold its flat directions."
        )
    return NotPositiveDefiniteError(
        "The precision is singular to within rounding, so it is not positive definite. For an "
        "intrinsic field, use ConstrainedGaussian with constraints that hold its flat directions."
    )


def ill_conditioned(evidence: str) -> NotPositiveDefiniteError:
    return NotPositiveDefiniteError(
        f"The precision is too ill-conditioned under the constraints: {evidence}. Bring the "
        "variables to similar scales, or orthogonalise the constraints."
    )
