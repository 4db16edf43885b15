"""New responses, and how observed totals stand against them."""

from typing import Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.findings.groups import Groups, grouped
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.stream import Stream
from hymik._answers.findings.sums import Sums
from hymik._answers.sampler import FEWER
from hymik._base.memory import require_memory
from hymik._base.messages import rows as named_rows
from hymik._base.notices import notice
from hymik._base.typing import Booleans, Floats
from hymik._tables.response import read_exposure, read_response, read_trials


def sample_predictive(stream: Stream, new_data: Any) -> pd.DataFrame:
    study = stream.fit.study
    rows = Rows.fitted(study) if new_data is None else Rows.new(study, new_data, noisy=True)
    require_memory(8.0 * len(rows) * stream.draws, f"{stream.draws:,} draws of these rows", FEWER)
    unknown = np.zeros(len(rows), dtype=bool)
    if rows.predictors is not None:
        unknown = rows.predictors < 0
        if study.rows.variance is not None:  # a row without a response need not have one
            unknown |= ~study.rows.informative
    counts = study.labels.family.counts and not unknown.any()
    values = np.empty((len(rows), stream.draws), dtype=np.int64 if counts else np.float64)
    for chunk in stream.chunks(rows):
        values[:, chunk.draws] = chunk.responses().T
    if unknown.any():
        values[unknown] = np.nan
    draws = pd.RangeIndex(stream.draws, name="draw")
    return pd.DataFrame(values, index=rows.index.copy(), columns=draws, copy=False)


def excess(stream: Stream, new_data: Any, by: Any) -> pd.DataFrame:
    rows = Rows.new(stream.fit.study, new_data, noisy=True)
    observed, columns = observed_in(rows), rows.study.chosen.columns
    if (blank := np.isnan(observed)).any():
        notice(
            f"The response {columns['response']!r} is missing in {named_rows(rows.index, blank)} "
            "of new_data. Those rows are left out of both the observed and the expected totals."
        )
    new = _against(stream, rows, grouped(by, rows), observed, ~blank)
    table = pd.DataFrame({name: new["observed"] - new[name] for name in summaries.COLUMNS})
    return table.assign(
        sd=new["sd"],
        q025=table["q975"],
        q975=table["q025"],
        observed=new["observed"],
        expected=new["mean"],
        p_above=1 - new["p_value"],
    )


def check_fitted(stream: Stream, by: Any) -> pd.DataFrame:
    rows = Rows.fitted(study := stream.fit.study)
    groups = Groups(rows.index, np.arange(len(rows))) if by is None else grouped(by, rows)
    hidden = study.rows.informative & np.isnan(study.rows.response)
    if hidden.any():
        notice(
            f"The count is suppressed in {named_rows(rows.index, hidden)}. Those rows are left "
            "out, so the rest lean towards counts that were published. check_pit() has them all."
        )
    return _against(stream, rows, groups, study.rows.response, study.rows.informative & ~hidden)


def observed_in(rows: Rows) -> Floats:
    columns = rows.study.chosen.columns
    column = rows.column(columns["response"], "response")
    values = read_response(column, rows.study.labels.family.counts)
    for role, check in (("exposure", read_exposure), ("trials", read_trials)):
        if columns[role] is not None:
            check(rows.column(columns[role], role), values)
    return values


def _against(
    stream: Stream, rows: Rows, groups: Groups, observed: Floats, kept: Booleans
) -> pd.DataFrame:
    """New totals, the observed ones, and the chance of a higher one; a tie counts half."""
    sums, counts = Sums.totals(rows, groups, kept), rows.study.labels.family.counts
    seen = sums.over(observed[None])[0]

    def describe(values: Floats, run: slice) -> Floats:
        higher = (np.sign(values - seen[run]).mean(axis=0) + 1) / 2
        return np.column_stack([summaries.of_draws(values, counts), seen[run], higher])

    more = ["observed", "p_value"]
    return stream.table(rows, lambda x: sums.over(x.responses()), groups.index, describe, more)
