"""Files that release 0.1.0 wrote still open, and give the same answers."""

import numpy as np
import pandas as pd
import pytest

from promises import opening
from promises.answers import assert_kept, recorded

ANSWERS = recorded("stored.json")


@pytest.mark.parametrize("name", ANSWERS)
def test_a_stored_file_gives_the_answers_of_the_release(name, tmp_path, request):
    _skip_unless_the_libraries_read(name)
    if name == "model.pickle":  # the only one that is fitted anew
        request.getfixturevalue("first_order")
    assert_kept(opening.answers_of(name, tmp_path), ANSWERS[name])


def _skip_unless_the_libraries_read(name):
    if not name.endswith(".pickle"):
        return
    content = (opening.FOLDER / name).read_bytes()
    if b"numpy._core" in content and np.lib.NumpyVersion(np.__version__) < "1.26.1":
        pytest.skip("NumPy before 1.26.1 cannot unpickle the arrays of NumPy 2")
    if b"pyarrow" in content:
        pytest.importorskip("pyarrow", reason="the pickle holds Arrow arrays")
    if b"ArrowStringArray" in content and int(pd.__version__.partition(".")[0]) < 3:
        pytest.skip("pandas 2 cannot unpickle the strings of pandas 3")


@pytest.mark.parametrize(
    "name", ["fit-list-polygons.hymik", "fit-formula-dates-centroids.hymik", "fit-unread.pickle"]
)
def test_a_stored_fit_keeps_its_map(name):
    _skip_unless_the_libraries_read(name)
    figure = pytest.importorskip("matplotlib.figure")
    assert opening.open_file(name).plot.spatial(figure.Figure().subplots()).has_data()
