"""Takes the terms beyond the mean's correction out of every fit, also in child processes.

The release had none of them. They move its answers towards the exact posterior, as
test_corrected.py shows. Without them, no recorded answer may have moved.
"""

import math

from hymik._routes.laplace import refining, vague
from hymik._routes.laplace.series import Series


def switch_off(assign):
    assign(refining, "_MOST_STRAIN", {True: math.inf, False: math.inf})
    assign(vague, "_VAGUE", math.inf)
    assign(Series, "gain", lambda self, at, v, coupling: 0 * coupling)
    assign(Series, "terms", lambda self, at, v, *_: (0 * v, 0 * v))


if __name__ == "sitecustomize":
    switch_off(setattr)
