"""Whether two results are the same, and files that have been tampered with."""

import json
import zipfile
from collections.abc import Mapping

import pandas as pd
from pandas.testing import assert_frame_equal, assert_series_equal

import hymik

TABLES = ["hyperparameters", "fixed", "effects", "temporal", "spatial", "season", "interaction"]
TABLES += ["risk", "predictor", "fitted"]


def reloaded(result, path, **options):
    """Twice, so that what loading builds can itself be saved."""
    for _ in range(2):
        result.save(path)
        result = hymik.load(path, **options)
    return result


def assert_same(actual, expected):
    if isinstance(expected, Mapping):
        assert list(actual) == list(expected)
        for name in expected:
            assert_same(actual[name], expected[name])
    elif isinstance(expected, pd.DataFrame):
        assert_frame_equal(actual, expected, check_exact=True)
    elif isinstance(expected, pd.Series):
        assert_series_equal(actual, expected, check_exact=True)
    else:
        assert actual == expected


def assert_same_result(actual, expected, *others):
    assert type(actual) is type(expected)
    for name in [*TABLES, *others]:
        assert_same(getattr(actual, name), getattr(expected, name))
    assert repr(actual) == repr(expected)


def rewrite(path, change, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["fit.json"])
    change(document, members)
    members["fit.json"] = json.dumps(document)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
