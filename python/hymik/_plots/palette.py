"""Colours that stay apart under the common colour blindnesses. The report shares them."""

# Blue to red through near-white, and teal to purple for probabilities, so that the two kinds of
# map are never mistaken for each other. Lightness falls evenly towards both ends.
RISK = ("#123f73", "#2f78b5", "#92bfdd", "#f5f3ef", "#f0ab88", "#cb4f3f", "#780f24")
EXCEEDANCE = ("#14665f", "#7dbdb2", "#d6e9e4", "#f5f3ef", "#e3d8ea", "#ab8bc4", "#5b2585")
MISSING = "#9a9a9a"
LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GUIDE = "#6b7280"
