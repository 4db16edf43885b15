"""The options that every benchmark takes."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = result.add_argument
    add("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the public data sets")
    add("--out", type=Path, default=ROOT / "benchmarks" / "results", help="for CSV files and plots")
    add("--threads", type=positive, default=2, help="by default, 2")
    add("--quick", action="store_true", help="tiny inputs, to check the script only")
    return result


def add_cases(
    options: argparse.ArgumentParser, known: Collection[str], default: Sequence[str] | None = None
) -> None:
    chosen = list(known if default is None else default)
    options.add_argument(
        "--cases",
        nargs="+",
        choices=list(known),
        default=chosen,
        metavar="CASE",
        help=f"any of {', '.join(known)}; by default, {', '.join(chosen) if default else 'all'}",
    )


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)
