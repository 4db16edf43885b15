"""Pictures of a fit. Importing this package does not import Matplotlib; drawing does."""

from hymik._pictures.plots.plots import Plots

__all__ = ["Plots"]
