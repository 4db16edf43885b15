"""Where the next terms move an answer of the release, they move it towards the exact posterior.

The release's model is sampled exactly, by importance sampling with the release's own answer as the
centre of the proposal.
"""

import numpy as np
import pandas as pd
from scipy import special, stats

from promises import inputs
from promises.answers import recorded
from promises.program import TAUS
from support.tolerance import assert_close

DRAWS = 60_000


def test_the_intervals_of_a_fit_are_nearer_the_truth_than_the_recorded_ones():
    model, data = inputs.model(TAUS), inputs.counts()
    plain, fit = model.fit(mean_correction=False), model.fit()
    seen = data["cases"].notna().to_numpy()
    expected = data["expected"].to_numpy()[seen, None]
    eta, mode = (
        plain.sample(DRAWS, seed=0).predictor.to_numpy(),
        plain.predictor[["mean"]].to_numpy(),
    )
    eta = np.hstack([eta, 2 * mode - eta])
    # The prior is normal, so the weights are what the likelihood has beyond its quadratic.
    u = (eta - mode)[seen]
    weights = special.softmax(
        -np.sum(expected * np.exp(mode[seen]) * (np.expm1(u) - u - u**2 / 2), 0)
    )
    assert 1 / (weights @ weights) > DRAWS

    record = recorded("answers.json")["fixed_fits"]["default"]["predictor"]
    rows = data.index.get_indexer(record["labels"])
    old = pd.DataFrame(record["values"]["near"], columns=fit.predictor.columns)
    new = fit.predictor.iloc[rows].reset_index(drop=True)

    def misses(table):
        """In sds. The two tails' difference is free of the noise in the draws' spread."""
        tails = [(eta[rows] < table[[q]].to_numpy()) @ weights for q in ("q025", "q975")]
        return np.abs(stats.norm.ppf(tails).mean(axis=0))

    assert misses(old).min() > 0.02
    assert (misses(new) < misses(old) / 3).all()
    assert_close(new["mean"], old["mean"])
