"""The flags that ask for findings, each of which is written as a table."""

from typing import Any

_COLUMNS: dict[str, Any] = {"nargs": "*", "metavar": "COLUMN"}
_FILE = {"metavar": "FILE"}

FINDING_FLAGS: dict[str, dict[str, Any]] = {
    "threshold": {
        "nargs": "+",
        "type": float,
        "metavar": "RISK",
        "help": "for exceedance.csv (default: 1 for relative risks, or else the overall level)",
    },
    "regions": {
        "metavar": "COLUMN|FILE",
        "help": "each area's region, for totals and the report; other flags know it as 'region'",
    },
    "totals": {**_COLUMNS, "help": "fitted counts and rates, summed within these columns"},
    "standard": {**_FILE, "help": "standardise rates: the strata's columns, and then a weight"},
    "ranks": {**_COLUMNS, "help": "rank the areas' rates, or these groups'"},
    "top": {"type": int, "metavar": "N", "help": "the ranks that count as top (default: a tenth)"},
    "contrast": {
        "nargs": "+",
        "metavar": ("COLUMN", "GROUP"),
        "help": "rate ratios and differences: 'year 2020 2010', or 'sex' for each against all",
    },
    "ratios": {"nargs": "*", "metavar": "SLOPE=STEP", "help": "slopes as rate or odds ratios"},
    "curve": {
        "nargs": "+",
        "action": "extend",
        "metavar": "COLUMN[=REFERENCE]",
        "help": "a covariate's effect at each value, and at each lag",
    },
    "attributable": {
        "nargs": "+",
        "action": "extend",
        "metavar": "COLUMN=REFERENCE",
        "help": "the count and the fraction that are due to a covariate",
    },
    "excess": {**_FILE, "help": "observed less predicted counts, for rows outside the fit"},
    "predict": {**_FILE, "help": "new responses for these rows"},
    "checks": {"action": "store_true", "help": "observed against fitted, the PIT and Moran's I"},
    "by": {**_COLUMNS, "nargs": "+", "help": "for --contrast, --attributable, --excess, --checks"},
    "cross_validate": {
        "nargs": "*",
        "metavar": "N|COLUMN",
        "help": "hold out each of N random folds (default: 10), or each group of these columns",
    },
    "backtest": {"type": int, "metavar": "HORIZON", "help": "forecast from earlier times"},
    "origins": {
        "nargs": "+",
        "metavar": "N|TIME",
        "help": "of --backtest: how many of the latest (default: 1), or their times",
    },
    "draws": {"type": int, "metavar": "N", "help": "for each finding (default: as in Python)"},
    "seed": {"type": int, "metavar": "N", "help": "of those draws (default: 0)"},
}
# Those that need joint draws or further fits.
DRAWN = (
    *("regions", "totals", "ranks", "contrast", "curve", "attributable"),
    *("excess", "predict", "checks", "cross_validate", "backtest"),
)
# Flags that do nothing without one of some others.
NEEDS = {
    "standard": ("regions", "totals", "ranks", "contrast"),
    "top": ("ranks",),
    "by": ("contrast", "attributable", "excess", "checks"),
    "origins": ("backtest",),
    "draws": DRAWN,
    "seed": DRAWN,
}


def grouping_columns(options: dict[str, Any]) -> list[str]:
    """The words that may name a column of the counts."""
    flags = ("totals", "ranks", "by", "cross_validate")
    return [*options.get("contrast", ())[:1], *(x for flag in flags for x in options.get(flag, ()))]
