import io
import pickle
import zipfile

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import hymik
from hymik._storage.archive import Writer
from storage.comparing import rewrite


@pytest.fixture
def fit(data, fit_of, path):
    fit = fit_of(data, covariates="np.log(x)")
    fit.save(path)
    return fit


def header(descr, shape):
    stream = io.BytesIO()
    layout = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, layout)
    return stream.getvalue()


def areas(document):
    return document["model"]["rows"]["area"]


CHANGES = {
    "version 3, .* Upgrade": lambda d, m: d.update(version=3),
    "kind of result 'other'.* Upgrade": lambda d, m: d.update(kind="other"),
    "family 'other'.* Upgrade": lambda d, m: d["model"]["options"].update(family="other"),
    "feature 'other'.* Upgrade": lambda d, m: d["model"]["rows"]["optional"].update(other=areas(d)),
    "not a saved fit": lambda d, m: d.update(format="other"),
    "'graph' is missing": lambda d, m: d["model"].pop("graph"),
    "wrong size": lambda d, m: m.update({areas(d): header("<i8", (10**12,))}),
    "wrong type": lambda d, m: m.update({areas(d): header("|O", (1,)) + pickle.dumps(1)}),
    "limit": lambda d, m: d["model"]["rows"]["times"].update(kind="range", range=[0, 10**12, 1]),
    "prior '__class__'": lambda d, m: d["model"]["priors"]["tau_spatial"].update(prior="__class__"),
    "out of range": lambda d, m: d["model"]["graph"].update(areas=["a", "b"]),
    "season": lambda d, m: d["model"]["keywords"].update(season=10**12),
    "terms do not match": lambda d, m: d["posterior"]["means"]["terms"].pop("spatial"),
}


@pytest.mark.parametrize("message", CHANGES)
def test_an_altered_file_is_refused(fit, path, message):
    rewrite(path, CHANGES[message])
    with pytest.raises(hymik.InputError, match=message):
        hymik.load(path)


def test_a_compressed_member_is_not_unpacked(fit, path):
    rewrite(path, lambda d, m: None, zipfile.ZIP_DEFLATED)
    with pytest.raises(hymik.InputError, match="packed again"):
        hymik.load(path)


def test_cut_off_foreign_and_absent_files_are_named(fit, path):
    whole = path.read_bytes()
    cases = {whole[:-1]: "cut off", whole[:500]: "cut off", b"": "not a saved fit"}
    for content, message in (cases | {pickle.dumps(fit): "is a pickle"}).items():
        path.write_bytes(content)
        with pytest.raises(hymik.InputError, match=message):
            hymik.load(path)
    with pytest.raises(hymik.InputError, match="Cannot read"):
        hymik.load(path.parent / "absent")


def test_a_flipped_bit_never_changes_a_number(fit, path):
    whole, refused = path.read_bytes(), 0
    for place in np.random.default_rng(0).integers(len(whole), size=60):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            assert_frame_equal(hymik.load(path).risk, fit.risk, check_exact=True)
        except hymik.InputError:
            refused += 1
    assert refused > 40


def test_a_failed_save_leaves_the_earlier_file(fit, path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(Writer, "document", full)
    with pytest.raises(hymik.InputError, match="No space left"):
        fit.save(path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before
