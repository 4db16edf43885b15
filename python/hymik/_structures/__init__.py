"""Structure matrices: the fixed part R of a precision τR, over time or over areas."""

from hymik._structures.base import Eigenblock, Structure
from hymik._structures.cycle import Cycle
from hymik._structures.icar import Icar
from hymik._structures.independent import Independent
from hymik._structures.random_walk import RandomWalk
from hymik._structures.spectrum import Spectrum

__all__ = ["Cycle", "Eigenblock", "Icar", "Independent", "RandomWalk", "Spectrum", "Structure"]
