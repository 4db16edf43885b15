"""Reading the table that `hymik fit` names."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import hymik
from hymik._base.errors import InputError
from hymik._base.messages import folded, nearest
from hymik._base.names import has_column, position_of
from hymik._cli.arguments import TABLE_FLAGS, assignments
from hymik._cli.populations import combined, read_population
from hymik._files.file_numbers import Reading
from hymik._model.formula import Formula, blamed
from hymik._model.places import readings
from hymik._tables.covariates import variables, words
from hymik._tables.time_parts import TIME, year_columns

DERIVED = "'decade=(year - 2000) / 10'"
_MEASURED = ("response", "exposure", "trials", "variance")
# Digits that a number would not keep.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")


def read_counts(
    options: dict[str, Any], formula: Formula, groups: object, grouping: list[str]
) -> pd.DataFrame:
    """Only the model's columns and any of `grouping`, so that an oddity in another does no harm."""
    derived = assignments(options, "derive", DERIVED)
    time, population = options.get("time"), read_population(options)
    parts = list(time) if isinstance(time, tuple) else []
    roles = {"area": options.get("area"), "time": None if parts else time}
    # Each may instead be a column of the map, or a file.
    of_areas = [options[flag] for flag in ("names", "regions") if flag in options]
    used: list[str] = []  # the model's columns, wherever they come from
    rules: dict[str, str] = {}  # of the columns that the terms take as labels, and nothing else

    def columns(header: list[str]) -> list[str]:
        if taken := [name for name in derived if has_column(header, name)]:
            raise InputError(f"The table has a column {taken[0]!r}. Give --derive another name.")
        joined = [
            name for name in (TIME, "_".join(parts)) if parts and not has_column(header, name)
        ]
        made = [*derived, *joined, *[formula.response] * bool(options.get("case_list"))]
        offered = [] if population is None else list(population.columns)
        made += [name for name in offered if not has_column(header, name)]
        names = [*header, *made]
        if not has_column(names, formula.response) and not nearest(formula.response, names):
            remedy = " (if each row is one case, add --case-list)"
            position_of(formula.response, names, f"{options['counts']} has", remedy)
        values = [options[key] for key in _MEASURED if key in options]
        values += [formula.response, *([groups] if isinstance(groups, str) else [])]
        values += [*parts, *options.get("expected_counts", ())]
        listed = isinstance(formula.covariates, tuple)
        values += formula.covariates if listed else []
        for code in (
            *([] if listed else [formula.covariates]),
            *formula.offsets,
            *derived.values(),
        ):
            values += _mentioned(code, names)
        spelt = [*filter(None, roles.values()), *values]
        for part, name, rule in _named(formula, roles):
            with blamed(part):
                position_of(name, names, f"{options['counts']} has")
            # The table has one column, however the formula and the flags spell it.
            if name not in names:
                name = next((other for other in spelt if folded(other) == folded(name)), name)
            spelt.append(name)
            if rule in ("labels", "graph", "matrix"):
                rules[name] = rule
            else:
                values.append(name)
        for name in grouping:
            if has_column(names, name) and not has_column(spelt, name):
                spelt.append(name)
                rules[name] = "labels"
        for name in (*values, *made, *filter(None, roles.values())):
            rules.pop(name, None)
        used[:] = [*spelt, *(name for name in of_areas if has_column(names, name))]
        return [name for name in spelt if not has_column(made, name)]

    def labels(header: list[str]) -> list[str]:
        read = columns(header)
        texts = [
            name for name in of_areas if has_column(header, name) and not has_column(read, name)
        ]
        texts += filter(None, [roles["area"]])
        # The model looks at a year that it does not use, in case its times start again each year.
        years = year_columns(header) if roles["time"] else []
        alone = [name for name in years if header.count(name) == 1 and not has_column(read, name)]
        return [*texts, *rules, *alone]

    settings = {name: options[name] for name in TABLE_FLAGS if name in options}
    if options.get("wide") and not options.get("case_list"):
        settings["wide"] = formula.response
    data = hymik.read_table(
        options["counts"], columns=columns, labels=labels, time=time, **settings
    )
    data = combined(data, population, used, formula.response, options)
    for name in (name for name, rule in rules.items() if rule == "labels"):
        data[name] = _unless_codes(data[name], options)
    for name, code in derived.items():
        data[name] = computed(data, name, code)
    return data


def _named(formula: Formula, roles: dict[str, Any]) -> Iterator[tuple[object, str, str]]:
    """Each part of the formula, a column that it names, and the rule by which that is read."""
    for term in formula.terms:
        yield from ((term, name, "numbers") for name in term.weights)
        yield from ((term, each.column, each.rule) for each in readings(term, roles))
    for lag in formula.lags:
        yield lag, lag.column, "numbers"
        yield from ((lag, name, "labels") for name in lag.series)


def _mentioned(code: str, names: list[str]) -> list[str]:
    if has_column(names, code):
        return [code]
    # The model will say which is misspelt, and needs the columns that were meant.
    unknown = [word for word in words(code) if not has_column(names, word)]
    meant = [near for word in unknown for near in nearest(word, names)[:1]]
    return [*variables(code, names), *meant]


def _unless_codes(column: pd.Series, options: dict[str, Any]) -> pd.Series:
    """Labels as any other column would be read, but for codes such as 007, which stay text."""
    codes, found = pd.factorize(column.fillna(""))
    reading = Reading(list(found), frozenset(options.get("missing", ())))
    values = reading.converted(options.get("decimal", "."))
    if any(map(_CODE.fullmatch, found)):
        values = np.where(pd.isna(values), np.nan, np.asarray(found, dtype=object))
    return pd.Series(values[codes], column.index, dtype=values.dtype)


def computed(data: pd.DataFrame, name: str, code: str) -> Any:
    from hymik._tables.expressions import from_formula  # formulaic is slow to import

    try:
        found = from_formula(data, f"I({code})")
    except InputError as error:
        raise InputError(f"In --derive {name}: {error}") from None
    if len(found) != 1 or found[0][0].endswith("]"):
        raise InputError(f"--derive {name} must give one number for each row. Convert it.")
    return found[0][1]
