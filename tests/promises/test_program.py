"""A program written for release 0.1.0 still runs, and gets the same answers.

The one intended change is taken out for this; see first_order/sitecustomize.py.
"""

import pytest

from promises.answers import assert_kept, differences, including, near, recorded
from promises.program import SECTIONS

ANSWERS = recorded("answers.json")


@pytest.mark.parametrize("name", ANSWERS)
def test_the_answers_are_those_of_the_release(name, tmp_path, first_order):
    (section,) = (each for each in SECTIONS if each.__name__ == name)
    for module in SECTIONS[section]:
        pytest.importorskip(module)
    assert_kept(section(tmp_path), ANSWERS[name])


@pytest.mark.parametrize(
    ("old", "kept", "broken"),
    [
        ({"a": 1}, {"a": 1, "b": 2}, {"b": 1}),
        (including("ab"), including("abc"), including("ac")),
        ({"in order": ["a", "b"]}, {"in order": ["a", "c", "b"]}, {"in order": ["b", "a"]}),
        (near([100.0], 1e-6), near([100.00005]), near([100.0002])),
        (near([1.0], absolute=[0.1]), near([1.05]), near([float("nan")])),
        (near([float("nan")]), near([float("nan")]), near([0.0])),
        (near([1.0]), near([1.0]), near([1.0, 1.0])),
        (None, None, near(0.0)),
    ],
)
def test_the_comparison_tells_a_kept_answer_from_a_broken_one(old, kept, broken):
    assert not differences(kept, old)
    assert differences(broken, old)
