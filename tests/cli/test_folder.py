from pathlib import Path

import pytest

from hymik import InputError
from hymik._cli.folder import check_folder, replace_files

EARLIER = {"a.csv": "old a", "stale.csv": "old stale", "notes.txt": "mine"}


def write(path):
    path.write_text("new")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    for name, text in EARLIER.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_results_are_replaced_and_other_files_are_left(folder):
    replace_files(folder, {"a.csv": write, "b.csv": write, "stale.csv": None})
    assert contents(folder) == {"a.csv": "new", "b.csv": "new", "notes.txt": "mine"}


def test_a_full_disk_leaves_the_earlier_results(folder):
    def fail(path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        replace_files(folder, {"a.csv": write, "stale.csv": None, "b.csv": fail})
    assert contents(folder) == EARLIER


@pytest.mark.parametrize("moves", range(5))
@pytest.mark.parametrize("after", [False, True])
def test_ctrl_c_at_any_move_leaves_the_earlier_results(folder, monkeypatch, moves, after):
    replace, calls = Path.replace, iter(range(100))

    def interrupted(source, target):
        if next(calls) != moves:
            return replace(source, target)
        if after and source.exists():
            replace(source, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        replace_files(folder, {"a.csv": write, "stale.csv": None, "b.csv": write})
    assert contents(folder) == EARLIER


def test_files_are_staged_in_a_folder_with_ordinary_permissions(tmp_path):
    (tmp_path / "plain").mkdir()
    replace_files(tmp_path, {"mode": lambda path: path.write_text(str(path.parent.stat().st_mode))})
    assert int((tmp_path / "mode").read_text()) == (tmp_path / "plain").stat().st_mode


def test_a_new_folder_appears_only_with_its_results(tmp_path):
    out = tmp_path / "deep" / "results"
    check_folder(out, ["a.csv"], inputs=[])
    assert contents(tmp_path) == {}
    replace_files(out, {"a.csv": write})
    assert contents(out) == {"a.csv": "new"}


def test_an_unusable_folder_is_refused(folder):
    with pytest.raises(InputError, match="it is a file"):
        check_folder(folder / "notes.txt", ["a.csv"], inputs=[])
    with pytest.raises(InputError, match="Cannot write"):
        check_folder(folder / "notes.txt" / "results", ["a.csv"], inputs=[])
    with pytest.raises(InputError, match=r"would replace .*a\.csv"):
        check_folder(folder, ["a.csv"], inputs=[folder / "a.csv"])
    (folder / "b.csv").mkdir()
    with pytest.raises(InputError, match=r"b\.csv is a folder"):
        check_folder(folder, ["b.csv"], inputs=[])
