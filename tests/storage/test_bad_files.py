import io
import json
import pickle
import zipfile

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import hymik
from hymik._storage.archive import Writer
from hymik._storage.formulas import is_harmless


@pytest.fixture
def fit(data, fit_of, path):
    fit = fit_of(data, covariates="np.log(x)")
    fit.save(path)
    return fit


def rewrite(path, change, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["fit.json"])
    change(document, members)
    members["fit.json"] = json.dumps(document)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def header(descr, shape):
    stream = io.BytesIO()
    layout = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, layout)
    return stream.getvalue()


CHANGES = {
    "version 2, .* Upgrade": lambda d, m: d.update(version=2),
    "not a saved fit": lambda d, m: d.update(format="other"),
    "'graph' is missing": lambda d, m: d.pop("graph"),
    "wrong size": lambda d, m: m.update({d["rows"]["area"]: header("<i8", (10**12,))}),
    "wrong type": lambda d, m: m.update({d["rows"]["area"]: header("|O", (1,)) + pickle.dumps(1)}),
    "limit": lambda d, m: d["rows"]["times"].update(kind="range", range=[0, 10**12, 1]),
    "prior of 'tau_spatial'": lambda d, m: d["priors"]["tau_spatial"].update(prior="__class__"),
    "out of range": lambda d, m: d["graph"].update(areas=["a", "b"]),
    "season": lambda d, m: d["options"].update(season=10**12),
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
    for content, message in (cases | {pickle.dumps(fit): "not a saved fit"}).items():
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


def test_an_unknown_formula_runs_only_when_trusted(fit, data, path, capsys):
    rewrite(path, lambda d, m: d.update(covariates="I(print('ran') or np.log(x))"))
    hymik.load(path).save(path)
    loaded = hymik.load(path)
    assert_frame_equal(loaded.risk, fit.risk)
    with pytest.raises(hymik.InputError, match="trust_formula=True"):
        loaded.predict(data)
    assert capsys.readouterr().out == ""


def test_a_trusted_formula_predicts(data, fit_of, path):
    fit = fit_of(data, covariates="np.arctan(x)")
    fit.save(path)
    assert_frame_equal(hymik.load(path, trust_formula=True).predict(data), fit.predict(data))


@pytest.mark.parametrize(
    ("formula", "harmless"),
    [
        ("x * sex + I(x**2) + {x / 10} + (x + sex)**2", True),
        ("np.log(`pay (EUR)` + 1) + `pay (EUR)`:bs(x, df=4)", True),
        ("C(sex, contr.treatment('m')) + C(sex, levels=['f', 'm']) + C(day.dt.month)", True),
        ("print(x)", False),
        ("x + {print(1)}", False),
        ("np.load('file')", False),
        ("C(x, print)", False),
        ("I(x.to_csv('file'))", False),
        ("I(x.__class__)", False),
        ("I([y for y in x])", False),
        ("log(x)(1)", False),
        ("I(f'{print(1)}')", False),
        ("I('`' + print(1) + '`')", False),
        ("I(x + 9**9**9)", False),
        ("I(x", False),
    ],
)
def test_the_allow_list(formula, harmless):
    assert is_harmless(formula, ["x", "sex", "day", "pay (EUR)"]) is harmless
