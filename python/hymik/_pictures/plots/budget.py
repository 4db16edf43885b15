"""Draws for a picture that was not asked for by name, and so must not keep anyone waiting."""

from hymik._answers.findings.stream import DRAWS, Stream
from hymik._answers.tables import Estimates

# Draws times their rows and predictors. That many take a few seconds.
_VALUES = 20_000_000


def stream(fit: Estimates, least: int, most: int = DRAWS) -> Stream:
    return Stream(fit, min(max(affordable(fit), least), most), 0)


def affordable(fit: Estimates) -> int:
    return _VALUES // (len(fit.labels.rows) + len(fit.study.problem.predictors))
