"""Structure matrices: the fixed part R of a precision τR, over time or over areas."""

from hymik._matrices.base import Eigenblock, Structure
from hymik._matrices.cycle import Cycle
from hymik._matrices.given import Given
from hymik._matrices.icar import Icar
from hymik._matrices.independent import Independent
from hymik._matrices.random_walk import RandomWalk
from hymik._matrices.spectrum import Spectrum

__all__ = [
    "Cycle",
    "Eigenblock",
    "Given",
    "Icar",
    "Independent",
    "RandomWalk",
    "Spectrum",
    "Structure",
]
