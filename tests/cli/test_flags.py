import inspect
import io
import os
import re
import subprocess
import sys

import pytest

import hymik
from hymik._cli import main
from hymik._cli.arguments import FIT_FLAGS, KEYWORD_FLAGS, MODEL_FLAGS, REPORT_FLAGS, build_parser
from hymik._cli.prior_flags import parse_priors
from hymik._cli.streams import show
from hymik._model.families import FAMILIES

NEEDED = ["fit", "c.csv", "--graph=g.csv", "--out=o", "--response=y", "--area=a", "--time=t"]


def test_the_version_is_printed(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"hymik {hymik.__version__}\n"


def test_every_keyword_has_a_flag():
    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {each.name for each in parameters if each.kind == each.KEYWORD_ONLY}

    assert keywords(hymik.Model) == set(MODEL_FLAGS) - {"formula", "structures"}
    assert keywords(hymik.Model.from_formula) == set(MODEL_FLAGS) - {"formula", *KEYWORD_FLAGS}
    assert keywords(hymik.Model.fit) == {*FIT_FLAGS, "executor"}  # an object, which no flag can be
    assert keywords(hymik.Fit.report) == {*REPORT_FLAGS, "regions", "standard"}


def test_the_help_names_every_family():
    assert set(FAMILIES) <= set(re.findall(r"\w+", MODEL_FLAGS["family"]["help"]))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--interaction", "none", "--no-scale"], {"interaction": None, "scale": False}),
        (["--no-mean-correction", "--trend"], {"mean_correction": False, "trend": True}),
        (["--mean_correction", "--family", "new"], {"mean_correction": True, "family": "new"}),
        (["--jitter", "1e-5", "--threads", "2"], {"jitter": 1e-5, "threads": 2}),
    ],
)
def test_only_the_given_flags_are_passed_on(flags, options):
    needed = vars(build_parser().parse_args(NEEDED))
    assert set(needed) == {"command", "counts", "graph", "out", "response", "area", "time"}
    assert vars(build_parser().parse_args(NEEDED + flags)) == needed | options


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ([], "required: {fit,demo}"),
        (NEEDED[:-1], "required: --time"),
        ([*NEEDED, "--threads", "many"], "--threads"),
        ([*NEEDED, "--out="], "the path is empty"),
    ],
)
def test_a_mistaken_command_gives_one_line(capsys, argv, message):
    assert main(argv) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_priors_are_built_from_their_text():
    texts = ["tau_spatial=Gamma(1, 5e-5)", "bs(x, df=3)[1] = Normal(-1, precision=.5)"]
    assert parse_priors([*texts, "tau_temporal=PCPrecision()"]) == {
        "tau_spatial": hymik.priors.Gamma(1, 5e-5),
        "bs(x, df=3)[1]": hymik.priors.Normal(-1, 0.5),
        "tau_temporal": hymik.priors.PCPrecision(),
    }


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["Gamma(1, 1)"], "Cannot read the prior"),
        (["a=Fixed(abs(1))"], "Cannot read the prior"),
        (["a=Fixed(1 + 1)"], r"Cannot read '1 \+ 1'"),
        (["a=print(1)"], "no prior 'print'.*Gamma"),
        (["a=Gamma(1)"], r"Gamma\(shape, rate\)"),
        (["a=Gamma(-1, 1)"], "shape"),
        (["a=Fixed(1)", "a=Fixed(2)"], "'a' twice"),
    ],
)
def test_a_bad_prior_is_refused(texts, message):
    with pytest.raises(hymik.InputError, match=message):
        parse_priors(texts)


def test_output_survives_an_encoding_that_lacks_a_character(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii", newline="")
    monkeypatch.setattr(sys, "stdout", stream)
    show("Tromsø")
    assert stream.buffer.getvalue() == b"Troms\\xf8\n"


def test_output_survives_a_reader_that_has_left():
    reading, writing = os.pipe()
    os.close(reading)
    code = "from hymik._cli.streams import show; show('summary')"
    done = subprocess.run([sys.executable, "-c", code], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_package_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "hymik", "fit"], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("hymik: error: the following arguments are required")
