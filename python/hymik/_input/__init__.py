"""From the user's table to checked arrays."""

from hymik._input.messages import listing
from hymik._input.observations import Observations, observe

__all__ = ["Observations", "listing", "observe"]
