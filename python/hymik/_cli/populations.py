"""The flags that make the model's table of others: a case list, a population, expected counts."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hymik
from hymik._base import notices
from hymik._base.errors import InputError
from hymik._base.names import has_column
from hymik._cli.arguments import marks
from hymik._files.wide import refuse_wide, timed_columns
from hymik._tables.populations import names_in, with_population
from hymik._tables.time_parts import year_columns


def denominator(options: dict[str, Any]) -> str | None:
    return options.get("exposure", options.get("trials"))


def read_population(options: dict[str, Any]) -> pd.DataFrame | None:
    """The other flags of a table describe the counts file alone."""
    if "population" not in options:
        return None
    settings = {name: options[name] for name in ("encoding", "decimal") if name in options}
    read = partial(hymik.read_table, options["population"], labels=options["area"], **settings)
    table, size, time = read(), denominator(options), options.get("time")
    if size is None or has_column(table, size) or not timed_columns(list(table.columns)):
        return table
    if not options.get("wide"):
        refuse_wide(list(table.columns), size, options["population"])
    return read(wide=size, time=time if isinstance(time, str) else "year")


def combined(
    data: pd.DataFrame,
    population: pd.DataFrame | None,
    used: list[str],
    response: str,
    options: dict[str, Any],
) -> pd.DataFrame:
    """`used` names the model's columns, in either file. Those that both have are matched."""
    time, size = options.get("time"), denominator(options)
    if population is not None:
        wanted = [*(name for name in used if name != response), *year_columns(population.columns)]
        population = population[[name for name in population.columns if has_column(wanted, name)]]
    others = [name for name in data if name in used and name not in (size, response)]
    if options.get("case_list"):
        strata = [name for name in others if name not in (options["area"], *names_in(time))]
        given = {name: options[name] for name in ("step", "weeks") if name in options}
        source = size if population is None else population
        return hymik.count_cases(
            data, source, area=options["area"], time=time, strata=strata, response=response, **given
        )
    filled = options.get("absent") == "zero"
    # The population's rows are then those that are due, and have all that the model needs.
    due = (
        filled
        and population is not None
        and all(has_column([*population, *names_in(time)], name) for name in others)
        and data[response].notna().all()
    )
    if filled and "expected_counts" in options and not due:
        raise InputError(
            "--expected-counts needs the population of the rows without cases too. Put those rows "
            "in the table, or give every row's population with --population."
        )
    if population is None:
        return data
    single = time if isinstance(time, str) else None
    keys = [name for name in others if name != single and has_column(population, name)]
    with notices.collected() as said:
        joined = with_population(data, population, keys, single)
    if due:
        strata = [name for name in keys if name not in (options["area"], *names_in(time))]
        by: dict[str, Any] = {"time": time, "strata": strata, "weeks": options.get("weeks")}
        every = hymik.count_cases(data, population, area=options["area"], response=response, **by)
        zeros = every.loc[every[response] == 0, [name for name in joined if name in every]]
        zeros.index = pd.Index(-1 - np.arange(len(zeros)), name=joined.index.name)
        joined = pd.concat([joined, zeros.astype({response: joined[response].dtype})])
    kept = (*data.attrs.get(notices.KEY, ()), *population.attrs.get(notices.KEY, ()), *said)
    joined.attrs[notices.KEY] = kept
    return joined


def add_expected(data: pd.DataFrame, response: str, options: dict[str, Any]) -> str:
    """Add the expected counts, and return their column's name."""
    name = "expected"
    while has_column(data, name):
        name += "_"
    strata = options["expected_counts"]
    given = marks(options) if "suppressed" in options else None
    found = hymik.expected_counts(
        data, response=response, population=options["exposure"], strata=strata, suppressed=given
    )
    data[name] = found.to_numpy()
    return name
