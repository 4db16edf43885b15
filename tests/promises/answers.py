"""Answers as JSON, each with its tolerance, and the comparison of new ones with the record.

A recorded dict must be contained in the new one, since later releases may add keys. Anything else
must be equal, except for what `near`, `including` and `table` return.
"""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
SUMMARIES = ["mean", "sd", "q025", "q500", "q975"]
EFFECTS = ["fixed", "temporal", "spatial", "season", "interaction", "predictor", "risk", "fitted"]
TABLES = ["hyperparameters", *EFFECTS]

# Rounding alone.
SAME = 1e-9
# At fixed hyperparameters, a fit is as accurate as its Newton iteration.
NEWTON = 1e-6
# Free hyperparameters are only found to this many posterior standard deviations.
SEARCH = 0.02


def recorded(name):
    return json.loads((HERE / name).read_text(encoding="utf-8"))


def plain(value):
    """The value in JSON's own types."""
    if isinstance(value, np.generic | np.ndarray | pd.Index):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return None if np.isnan(value) else float(f"{value:.11g}")
    return value.isoformat() if isinstance(value, date) else value


def near(values, relative=SAME, absolute=None):
    """Numbers that may move by `absolute`, or else by `relative` times their size (at least 1)."""
    values = np.asarray(values, dtype=float)
    if absolute is None:
        return {"near": plain(values), "relative": relative}
    rounded = np.vectorize(lambda x: float(f"{x:.2g}"))(np.nan_to_num(absolute))
    return {"near": plain(values), "absolute": plain(np.maximum(rounded, NEWTON))}


def including(names):
    """Names to which later releases may add."""
    return {"including": sorted(plain(list(names)))}


def table(frame, relative=SAME, *, sds=None, whole=False):
    """A table's labels and numbers: all of them, or its first, middle and last rows.

    With `sds`, each number may move by that many of its row's standard deviations.
    """
    if frame is None:
        return None
    answer = {"names": plain(list(frame.index.names)), "length": len(frame)}
    if not whole and len(frame) > 5:
        frame = frame.iloc[[0, len(frame) // 2, -1]]
    answer["labels"] = plain(frame.index)
    if isinstance(frame, pd.Series):
        return answer | {"name": frame.name, "values": near(frame, relative)}
    answer["columns"] = {"in order": plain(frame.columns)}
    if sds is not None:
        return answer | {"values": near(frame[SUMMARIES], absolute=sds * frame[["sd"]].to_numpy())}
    if set(SUMMARIES) <= set(frame.columns):
        return answer | {"values": near(frame[SUMMARIES], relative)}
    return answer | {"values": {str(name): _column(frame[name], relative) for name in frame}}


def _column(column, relative):
    return near(column, relative) if column.dtype.kind == "f" else plain(column.tolist())


def hyperparameters(frame, sds):
    """A precision's mean and sd depend on where its tail is cut, so this holds only quantiles.

    They are compared on the log scale if they are positive, and the outer ones more loosely.
    """
    answer = table(frame, whole=True)
    quantiles = frame[["q025", "q500", "q975"]].to_numpy()
    low, high = quantiles[:, :1], quantiles[:, 2:]
    logs = np.log(np.abs(high / low)) * quantiles
    spread = np.where(low > 0, logs, high - low) / 3.92
    return answer | {"values": near(quantiles, absolute=sds * spread * [3, 1, 3])}


def summarised(draws):
    """A fit's five columns, from a table with a column for each draw."""
    if draws is None:
        return None
    values = draws.to_numpy()
    quantiles = np.quantile(values, [0.025, 0.5, 0.975], axis=1)
    columns = [values.mean(axis=1), values.std(axis=1), *quantiles]
    return pd.DataFrame(dict(zip(SUMMARIES, columns, strict=True)), draws.index)


def monte_carlo(frame, effective, step=0.0):
    """A table that summarises this many independent draws, which need not be the same draws.

    Two such tables may differ by five standard errors. That of a 2.5% quantile is 2.7 times the
    mean's for a normal, and more for a skewed quantity. A count's quantile may also jump a `step`.
    """
    if frame is None:
        return None
    answer = table(frame)
    sd = np.array(answer["values"]["near"], dtype=float)[:, 1:2]
    error = 5 * np.sqrt(2 / effective) * sd * [1, 1.5, 4, 1.3, 4]
    error += step * np.array([0, 0, 1, 1, 1])
    return answer | {"values": near(answer["values"]["near"], absolute=error)}


def differences(new, old, where=""):
    """A line for each place in which the new answers break the record."""
    if not isinstance(old, dict):
        kept = new == old and isinstance(new, bool) == isinstance(old, bool)
    elif not isinstance(new, dict):
        kept = False
    elif "near" in old:
        kept = _close(new.get("near"), old)
    elif "including" in old:
        kept = set(old["including"]) <= set(new["including"])
    elif "in order" in old:
        kept = [name for name in new["in order"] if name in old["in order"]] == old["in order"]
    else:
        lines = [f"{where}/{key} is gone" for key in old if key not in new]
        for key in (key for key in old if key in new):
            lines += differences(new[key], old[key], f"{where}/{key}")
        return lines
    return [] if kept else [f"{where} is {new}, but was {old}"]


def _close(values, old):
    new, wanted = np.array(values, dtype=float), np.array(old["near"], dtype=float)
    if new.shape != wanted.shape:
        return False
    allowed = old.get("absolute") or old["relative"] * np.maximum(np.abs(wanted), 1)
    return bool(np.all((np.abs(new - wanted) <= allowed) | (np.isnan(new) & np.isnan(wanted))))


def assert_kept(new, old):
    lines = differences(plain(new), old)
    assert not lines, "\n".join(lines)
