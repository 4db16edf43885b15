"""The stages of a fit: their times, and a progress bar."""

import sys
import time
from types import TracebackType
from typing import Any, Self

from hymik._base.options import flag

# The bar's share at the end of each stage, and about how many evaluations the stage takes.
_STAGES = {
    "setup": (0.05, 1),
    "search": (0.35, 12),
    "variances": (0.6, 80),
    "exploration": (0.8, 10),
    "integration": (1.0, 10),
}


def wants_bar(progress: bool | None) -> bool:
    """The user's `progress`, where None means on a terminal or in a notebook."""
    if progress is None:
        return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return flag("progress", progress)


class Progress:
    def __init__(self, show: bool | None) -> None:
        self.timings: dict[str, float] = {}
        self._stage, self._since = "setup", time.perf_counter()
        self._bar: Any = None
        if wants_bar(show):
            from tqdm import tqdm

            layout = "{desc:<12}{percentage:3.0f}%|{bar}| {elapsed}"
            self._bar = tqdm(total=1.0, desc="setup", bar_format=layout, leave=False, miniters=0)

    def stage(self, name: str) -> None:
        self._clock()
        if self._bar is not None and name != self._stage:
            self._bar.n = max(self._bar.n, _STAGES[self._stage][0])
            self._bar.set_description_str(name)
        self._stage = name

    def step(self) -> None:
        """Count one evaluation. Their number is not known ahead, so the bar nears its mark."""
        if self._bar is not None:
            mark, steps = _STAGES[self._stage]
            self._bar.update(max(mark - self._bar.n, 0) * min(2 / steps, 0.5))

    def _clock(self) -> None:
        now = time.perf_counter()
        self.timings[self._stage] = self.timings.get(self._stage, 0) + now - self._since
        self._since = now

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._clock()
        if self._bar is not None:
            self._bar.close()
