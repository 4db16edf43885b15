"""Pickles of release 0.1.0. tests/promises holds their answers."""

import pickle

import pytest

import hymik
from promises.opening import FOLDER
from storage.comparing import assert_same_result, reloaded


def test_a_pickle_is_not_run_unless_it_is_trusted(path, capsys):
    class Noisy:
        def __reduce__(self):
            return print, ("ran",)

    path.write_bytes(pickle.dumps(Noisy()))
    with pytest.raises(hymik.InputError, match="trust_pickle=True"):
        hymik.load(path, trust_formula=True)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("name", ["fit-unread", "sampled", "partitioned", "draws", "simulation"])
def test_a_migrated_result_can_be_saved(name, path):
    result = hymik.load(FOLDER / f"{name}.pickle", trust_pickle=True)
    assert_same_result(reloaded(result, path), result)


def test_results_within_lists_and_dicts_are_migrated(path):
    # A pickle of protocol 4 without its header, its frame and its end leaves one object.
    inner = (FOLDER / "draws.pickle").read_bytes()[11:-1]
    key, end = pickle.SHORT_BINUNICODE + b"\x01a", pickle.APPEND + pickle.SETITEM + pickle.STOP
    path.write_bytes(b"\x80\x04" + pickle.EMPTY_DICT + key + pickle.EMPTY_LIST + inner + end)
    (draws,) = hymik.load(path, trust_pickle=True)["a"]
    assert_same_result(draws, hymik.load(FOLDER / "draws.pickle", trust_pickle=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((FOLDER / "draws.pickle").read_bytes()[:900], "cannot be unpickled .* cut off"),
        (b"\x80\x02cno_such_package\nThing\n.", "no_such_package.* install"),
        (b"\x80\x02chymik._plots.plots\nPlots\n)\x81.", "neither a result nor a model"),
        (pickle.dumps({"a": [1]}), "not a saved fit"),
        (b"area,time\n", "not a saved fit"),
    ],
    ids=["cut off", "package", "private", "foreign", "text"],
)
def test_a_pickle_that_does_not_open_says_why(content, message, path):
    path.write_bytes(content)
    with pytest.raises(hymik.InputError, match=message):
        hymik.load(path, trust_pickle=True)
