"""Small sets of models in which every choice occurs, and every pair that matters."""

from itertools import product

from support.maps import ARCHIPELAGO
from support.tables import example, simulate

INTERACTIONS = [None, "I", "II", "III", "IV"]
FAMILIES = ["poisson", "negative_binomial", "binomial", "gaussian"]
TEMPORAL = ["rw1", "rw2", "ar1", "iid"]
SPATIAL = ["icar", "bym2", "bym", "leroux", "iid"]

# Each interaction meets every family and every term, and each spatial term every other choice.
COVERING = [
    {
        "interaction": INTERACTIONS[i],
        "spatial": SPATIAL[s],
        "temporal": TEMPORAL[(i + s) % 5 % 4],
        "family": FAMILIES[(i + 2 * s) % 5 % 4],
        "season": [None, 3, None, 2, None][(i + 3 * s) % 5],
        "trend": (i + 4 * s) % 5 < 2,
    }
    for i, s in product(range(5), repeat=2)
]


def label(options):
    return "-".join(f"{key}={value}" for key, value in options.items())


def problem_for(options, area_map=ARCHIPELAGO, times=6, replicates=1):
    """A problem whose table suits its family."""
    data, family = simulate(area_map, times, replicates=replicates), options.get("family")
    if family == "binomial":
        data["tested"] = data["cases"] + (data["expected"] * 1.5).astype(int)
        options = {"exposure": None, "trials": "tested"} | options
    if family == "gaussian":
        data["cases"] = data["cases"] / data["expected"] - 1.5
        options = {"exposure": None} | options
    return example(area_map, data, **options)
