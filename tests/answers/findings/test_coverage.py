import numpy as np
import pandas as pd

from benchmarks.findings import covered
from benchmarks.harness.cases import planar_map


def test_intervals_of_totals_rates_and_excess_cover_the_truth():
    """Few data sets, so only to within their own error; the benchmark runs many."""
    graph = planar_map(12)
    sets = pd.DataFrame([covered(seed, graph, 1) for seed in range(15)])
    assert list(sets.columns) == ["totals", "standardised rates", "excess"]
    assert (sets.sem() < 3).all()
    assert (np.abs(sets.mean() - 95) < 2 + 2 * sets.sem()).all()
