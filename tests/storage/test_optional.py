"""Fields can be added without a new version, and none is forgotten."""

from dataclasses import dataclass, fields

import numpy as np
import pytest

import hymik
from hymik._answers.approximation import Approximation
from hymik._model.formula import Call, Formula, Lag, Written
from hymik._model.observations import Observations
from hymik._model.places import Places
from hymik._model.specification import Specification
from hymik._routes.laplace import Posterior
from hymik._storage import choices, mixture, rows
from storage.comparing import assert_same, reloaded, rewrite

SAVED = {
    Specification: ["formula graph columns structures keywords", choices.OPTIONS, choices.OPTIONAL],
    Observations: [
        "index places areas times response exposure covariate_names spans_trend labels "
        "lags notices",
        rows.OPTIONAL,
    ],
    Posterior: [
        "weights thetas means variances marginals theta_draws log_marginal_likelihood "
        "integration shortcut effort doubts",
        mixture.OPTIONAL,
    ],
    Places: ["area time covariates levels numbers offsets"],
    Formula: ["response terms covariates offsets lags trend"],
    Written: ["name calls weights by shared centre"],
    Call: ["kind column options"],
    Lag: ["column lags knots lag_knots series"],
}


@pytest.mark.parametrize("kind", SAVED)
def test_every_field_is_saved(kind):
    spelled_out, *tables = SAVED[kind]
    forgotten = {field.name for field in fields(kind)}.difference(spelled_out.split(), *tables)
    assert not forgotten, "Add it to an OPTIONAL in _storage/, and to docs/saved-fits.md."


def test_a_new_field_takes_one_line_and_an_earlier_release_refuses_it(
    data, fit_of, path, monkeypatch
):
    @dataclass(frozen=True)
    class Later(Posterior):
        novelty: object = None

    old = fit_of(data)._tables
    old_path, novelty = path.with_suffix(".old"), np.sin(old.posterior.means)
    posterior = Later(**vars(old.posterior), novelty=novelty)
    fit = hymik.Fit(Approximation(old.study, posterior, old.timings, old.diagnostics))
    hymik.Fit(old).save(old_path)
    with monkeypatch.context() as later:
        later.setattr(mixture, "Posterior", Later)
        later.setattr(mixture, "OPTIONAL", (*mixture.OPTIONAL, "novelty"))
        assert np.array_equal(reloaded(fit, path)._tables.posterior.novelty, novelty)
        plain = reloaded(hymik.load(old_path), old_path)
        assert plain._tables.posterior.novelty is None
    assert_same(hymik.load(old_path).risk, fit.risk)
    with pytest.raises(hymik.InputError, match=r"feature 'novelty', .* Upgrade"):
        hymik.load(path)


def test_other_unknown_keys_are_ignored(data, fit_of, path):
    (fit := fit_of(data)).save(path)
    rewrite(path, lambda document, _: document["posterior"].update(remark="new"))
    assert_same(hymik.load(path).risk, fit.risk)
