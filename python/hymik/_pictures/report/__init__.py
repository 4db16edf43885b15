"""One HTML file that shows a fit, and needs no network."""

from hymik._pictures.report.page import write

__all__ = ["write"]
