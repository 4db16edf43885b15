"""Colours that stay apart under the common colour blindnesses. The report shares them."""

# Blue to red through near-white, with lightness falling towards both ends. Probabilities are
# purple and only darken, so that the two kinds of map are never mistaken for each other.
RISK = ("#123f73", "#2f78b5", "#92bfdd", "#f0ede8", "#f0ab88", "#cb4f3f", "#780f24")
EXCEEDANCE = ("#f4f1ea", "#e6e0ec", "#d0c5e4", "#b3a0d6", "#8d6dbe", "#633c9d", "#3b1169")
MISSING = "#9a9a9a"
LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GUIDE = "#6b7280"
