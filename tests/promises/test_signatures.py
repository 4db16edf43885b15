"""The names, parameters and flags of release 0.1.0 are all still there."""

import inspect
import re

import pytest

from promises import commands, inputs, surface
from promises.answers import recorded

RECORD = recorded("signatures.json")
# Each of these fails on the file "obstacle", which is only looked at once the flags have parsed.
LINES = {
    "fit": f"fit obstacle/counts.csv --graph edges.csv {commands.COLUMNS} --out out {{}}",
    "demo": "demo {} --out obstacle",
}


def _assert_accepts(function, old, name):
    new = surface.parameters(function)
    # The one corrected default: no snapping lost real neighbours. snap=0 means what it did.
    old = [[*each[:2], "None"] if each[0] == "snap" else each for each in old]
    positional = [each for each in old if each[1] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional, name
    known = {each[0] for each in old}
    assert [each for each in new if each[0] in known] == old, name
    added = [each for each in new if each[0] not in known]
    assert all(len(each) == 3 or each[1].startswith("VAR_") for each in added), name


@pytest.mark.parametrize("owner", RECORD["names"])
def test_names_and_parameters(owner):
    example = surface.EXAMPLES[owner]()
    if inspect.ismodule(example):
        assert set(RECORD["names"][owner]) <= set(example.__all__)
    for name, parameters in RECORD["names"][owner].items():
        with inputs.ignoring(UserWarning):  # of rows whose CPO is unreliable
            value = getattr(example, name)
        if parameters is not None:
            _assert_accepts(value, parameters, f"{owner}.{name}")


@pytest.mark.parametrize("command", RECORD["flags"])
def test_flags(command, tmp_path):
    (tmp_path / "obstacle").touch()
    inputs.write_edges(tmp_path / "edges.csv")

    def parses(words):
        status, _, errors = commands.run(LINES[command].format(words), tmp_path)
        return status == 2 and "obstacle" in errors

    flags = RECORD["flags"][command]
    assert not parses("--no-such-flag")
    # --scheduler needs a cluster, which the program starts for it.
    tried = {flag: value for flag, value in flags.items() if flag != "--scheduler"}
    assert [flag for flag, value in tried.items() if not parses(f"{flag} {value}")] == []
    listed = set(re.findall(r"--[\w-]+", commands.run(f"{command} --help", tmp_path)[1]))
    assert {flag for flag in flags if "_" not in flag} <= listed
