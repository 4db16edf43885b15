"""version1.hymik holds simulated data. Never write it again: every release must open it."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hymik

FILE = Path(__file__).with_name("version1.hymik")


def test_its_tables_are_as_they_were():
    fit = hymik.load(FILE)
    for name, row, label, *numbers in pd.read_csv(
        FILE.with_suffix(".csv"), keep_default_na=False, na_values=[""]
    ).itertuples(index=False):
        table = getattr(fit, name)
        key = table.index[row]
        assert " ".join(map(str, key if isinstance(key, tuple) else [key])) == label
        assert_allclose(table.iloc[row], numbers, rtol=1e-6)
    assert fit.log_marginal_likelihood == pytest.approx(-243.35611278)
    assert fit.criteria["waic"] == pytest.approx(465.7797, rel=1e-4)


def test_it_samples_predicts_and_reports(tmp_path):
    fit = hymik.load(FILE)
    draws = fit.sample(2000, seed=1).predictor
    assert_allclose(
        draws.mean(axis=1), fit.predictor["mean"], atol=0.15 * fit.predictor["sd"].min()
    )
    again = fit.predict(fit._tables.study.data, quantity="predictor", draws=2000, seed=1)
    assert_allclose(again["mean"], fit.predictor["mean"], atol=0.15 * fit.predictor["sd"].min())
    fit.report(tmp_path / "report.html")
    assert "Gamma(shape=2.0, rate=0.1)" in (tmp_path / "report.html").read_text(encoding="utf-8")
