"""Markdown on standard output, progress on standard error, and CSV files."""

import math
import os
import platform
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

import hymik
from hymik import _core

Row = dict[str, Any]


class Report:
    def __init__(self, title: str, options: Namespace) -> None:
        self.folder: Path = options.out
        self.folder.mkdir(parents=True, exist_ok=True)
        self.say(f"## {title}")
        self.say(
            f"hymik {hymik.__version__} with {_core.kernel_name()} kernels, on {_processor()} "
            f"with {os.cpu_count()} cores. Threads: {options.threads}."
        )
        if options.quick:
            self.say("**A quick run: the inputs and the yardstick are tiny, so quote no figure.**")

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)

    def save(self, name: str, frame: pd.DataFrame) -> None:
        frame.to_csv(self.folder / f"{name}.csv", index=False)

    def show(self, frame: pd.DataFrame) -> None:
        numeric = [frame[column].dtype.kind in "iuf" for column in frame]
        lines = [[str(column).replace("_", " ") for column in frame]]
        lines.append(["--:" if right else "---" for right in numeric])
        lines += [[_cell(value) for value in row] for row in frame.itertuples(index=False)]
        self.say("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def table(self, name: str, rows: list[Row] | pd.DataFrame) -> pd.DataFrame:
        frame = pd.DataFrame(rows)
        self.save(name, frame)
        self.show(frame)
        return frame


def progress(text: str) -> None:
    print(f"... {text}", file=sys.stderr, flush=True)


def verdict(holds: bool) -> str:
    return "yes" if holds else "NO"


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    if not 1e-3 <= abs(value) < 1e8:
        return f"{value:.1e}"
    whole = abs(value) >= 100 or value == round(value)
    return f"{value:,.0f}" if whole else f"{value:#.3g}".rstrip(".")


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
