import json
from pathlib import Path

import pytest

import hymik
from hymik._cli import main
from support.commands import COMMAND, snapshot, summary

QUICK = [*COMMAND, "--integration=mode", "--no-report"]
UNUSED = ["groups.csv", "season.csv", "intercepts.csv", "report.html", "effect_x.csv"]


def put(names, text="area,group\nmine,1\n"):
    Path("out").mkdir(exist_ok=True)
    for name in names:
        Path("out", name).write_text(text)
    return dict.fromkeys(names, text.encode())


def test_the_users_files_outlive_any_number_of_fits(data):
    theirs = put(UNUSED)
    for flags in ([], ["--interaction=none"]):
        assert main([*QUICK, *flags]) == 0
        assert snapshot().items() >= theirs.items()
    assert set(snapshot()) == {*theirs, *summary()["files"], "summary.json"}


@pytest.mark.parametrize("name", ["risk.csv", "summary.json", "report.html", "spatial.csv"])
def test_a_file_in_the_way_stops_the_command_before_the_fit(data, capsys, monkeypatch, name):
    monkeypatch.setattr(hymik.Model, "fit", lambda *_, **__: pytest.fail("the fit started"))
    theirs = put([name], "{}")
    assert main(COMMAND) == 2
    assert f"would replace '{name}'" in capsys.readouterr().err
    assert snapshot() == theirs


def test_a_result_that_was_edited_is_the_users(data):
    assert main(QUICK) == 0
    theirs = put(["interaction.csv"])
    assert main(QUICK) == 2
    assert main([*QUICK, "--interaction=none"]) == 0
    assert snapshot().items() >= theirs.items()


def test_a_file_that_appears_during_the_fit_is_kept(data, monkeypatch):
    fit, theirs = hymik.Model.fit, {}

    def slowly(model, **settings):
        theirs.update(put(["risk.csv"]))
        return fit(model, **settings)

    monkeypatch.setattr(hymik.Model, "fit", slowly)
    assert main(QUICK) == 2
    assert snapshot() == theirs


def test_the_list_cannot_reach_outside_the_folder(data):
    assert main(QUICK) == 0
    listed = summary()
    Path("copy.csv").write_bytes(snapshot()["risk.csv"])
    listed["files"]["../copy.csv"] = listed["files"]["risk.csv"]
    Path("out/summary.json").write_text(json.dumps(listed))
    assert main(QUICK) == 0
    assert Path("copy.csv").exists()


def test_a_folder_of_the_first_release_takes_a_new_fit(data):
    assert main(QUICK) == 0
    # Its tables were the same, and its summary had no list.
    old = {key: value for key, value in summary().items() if key not in ("files", "effects")}
    put(["summary.json"], json.dumps(old))
    put(["report.html"], '<!doctype html>\n<p class="kicker">Space-time model report</p>')
    theirs = put(["groups.csv", "season.csv"], "area,piece\n")
    assert main([*QUICK, "--interaction=none"]) == 0
    assert snapshot().items() >= theirs.items()
    assert not {"interaction.csv", "report.html"} & set(snapshot())
