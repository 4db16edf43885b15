"""What the flags ask of a model's findings, checked before the fit."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

import hymik
from hymik._answers.findings.groups import grouped, role_of
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.sums import Sums
from hymik._base.errors import InputError
from hymik._base.messages import folded
from hymik._base.names import has_column
from hymik._base.options import whole
from hymik._cli.arguments import REPORT_FLAGS
from hymik._cli.side_tables import column_or_file, read_new_rows
from hymik._model.study import Study
from hymik._pictures.report.settings import Settings, regions_of
from hymik._tables.columns import find

# By file, what makes its table from the fit.
Tables: TypeAlias = dict[str, Callable[[Any], pd.DataFrame]]
# From each of these, the response can be worked back.
_TELLING = ["observed", "p_value", "log_score", "crps", "coverage"]


@dataclass(frozen=True, eq=False)
class Request:
    model: "hymik.Model"
    data: pd.DataFrame
    options: dict[str, Any]
    standard: pd.Series | None = None

    @property
    def study(self) -> Study:
        return self.model._study

    @cached_property
    def rows(self) -> Rows:
        return Rows.fitted(self.study)

    @cached_property
    def regions(self) -> pd.Series | None:
        if "regions" not in self.options:
            return None
        with blamed("regions"):
            return regions_of(self.study, column_or_file(self.options, "regions"))

    @cached_property
    def page(self) -> dict[str, Any]:
        """The report's keywords."""
        page = {name: self.options[name] for name in REPORT_FLAGS if name in self.options}
        if "names" in page:
            page["names"] = column_or_file(self.options, "names")
        if self.regions is not None:
            page |= {"regions": self.regions, "standard": self.standard}
        Settings.checked(self.study, **page)
        if self.regions is not None:
            self.check_rates(self.keys(["region", *self.times]))
        return page

    @cached_property
    def drawing(self) -> dict[str, int]:
        least = {"draws": 2, "seed": 0}
        return {k: whole(f"--{k}", self.options[k], least[k]) for k in least if k in self.options}

    @property
    def times(self) -> list[str]:
        return [*filter(None, [self.study.chosen.columns["time"]])]

    def keys(self, words: Iterable[str], rows: Rows | None = None) -> list[Any]:
        """For `by`: columns of the table or of the map, and "region" for --regions."""
        rows, graph = rows or self.rows, self.study.chosen.graph
        own = [] if rows.table is None else list(rows.table.columns)

        def key(word: str) -> Any:
            if self.regions is not None and folded(word) == "region":
                return self.regions
            if role_of(word, rows) or has_column(own, word):
                return word
            if graph is not None and has_column(graph._attributes.columns, word):
                return regions_of(self.study, word).rename(word)
            return word

        grouped(keys := [key(word) for word in words], rows)
        return keys

    def check_rates(self, keys: list[Any]) -> None:
        estimated = self.study.labels.predictor_of_row >= 0
        Sums.of(self.rows, grouped(keys, self.rows), estimated, "rate", self.standard)

    def new_rows(self, flag: str) -> tuple[pd.DataFrame, Rows]:
        response = {"response": self.study.chosen.columns["response"]}
        table = read_new_rows(self.options | response, flag, self.data)
        return table, Rows.new(self.study, table, noisy=True)

    def discreet(self, table: pd.DataFrame) -> pd.DataFrame:
        """Even a large count may give a small one, by subtraction from a total in the page."""
        hiding = "suppress_below" in self.options
        return table.drop(columns=_TELLING if hiding else [], errors="ignore")


def row_labels(rows: Rows, lines: bool = True) -> pd.MultiIndex:
    """Areas are spelled as in the graph, so that all the results can be joined."""
    areas, time = rows.study.rows.areas, rows.study.chosen.columns["time"]
    labels: dict[str, Any] = {str(rows.index.name or "row"): rows.index} if lines else {}
    if areas is not None:
        labels["area"] = areas.take(rows.places.area)
    if time is not None and rows.table is not None:
        labels["time"] = find(rows.table, time, "time")
    return pd.MultiIndex.from_arrays(list(labels.values()), names=list(labels))


def count_or_words(words: list[str]) -> int | list[str]:
    return int(words[0]) if len(words) == 1 and re.fullmatch(r"-?[0-9]{1,9}", words[0]) else words


@contextmanager
def blamed(flag: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        text = str(error)
        spelt = f"--{flag.replace('_', '-')}"
        raise type(error)(text if text.startswith("In --") else f"In {spelt}: {text}") from None
