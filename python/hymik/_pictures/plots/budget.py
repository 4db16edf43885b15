"""Draws for a picture that was not asked for by name, and so must not keep anyone waiting."""

from hymik._answers.findings.stream import DRAWS, Stream
from hymik._answers.tables import Estimates

# Draws times their rows and predictors. That many take a few seconds.
_VALUES = 20_000_000


def stream(fit: Estimates, least: int, most: int = DRAWS) -> Stream:
    size = len(fit.labels.rows) + len(fit.study.problem.predictors)
    return Stream(fit, min(max(_VALUES // size, least), most), 0)
