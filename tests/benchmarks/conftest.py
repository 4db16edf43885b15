import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]


class Run:
    """What a benchmark printed, and the files that it wrote."""

    def __init__(self, text, folder):
        self.text, self.folder = text, folder

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    def drew(self, name):
        return (self.folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def quick(tmp_path):
    def run(script, *arguments, threads=1):
        command = [sys.executable, "-m", f"benchmarks.{script}", "--quick", "--out", tmp_path]
        command += ["--threads", str(threads), *arguments]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        assert "| --" in done.stdout
        return Run(done.stdout, tmp_path)

    return run


@pytest.fixture
def importable(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
