"""The libraries of the extra `mcmc`."""

import warnings
from typing import Any

from hymik._base.extras import require


def load(module: str) -> Any:
    with warnings.catch_warnings():
        # ArviZ 0.x announces its next version when it is imported.
        warnings.simplefilter("ignore", FutureWarning)
        return require(module, "mcmc")
