"""A result's timings and diagnostics. Keys that this release does not know come back too."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hymik._answers.tables import Estimates
from hymik._base.machine import thread_count
from hymik._storage.archive import Saved, require, texts

_NOT_FINITE = [{"$float": text} for text in ("nan", "inf", "-inf")]


def write_facts(result: Estimates) -> Saved:
    return {"timings": as_json(result.timings), "diagnostics": as_json(result.diagnostics)}


def read_facts(saved: Saved, types: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """`types` has the diagnostics that this kind of result reads."""
    timings = {stage: float(seconds) for stage, seconds in from_json(saved["timings"]).items()}
    require("total" in timings, "the timings are missing")
    diagnostics = from_json(saved["diagnostics"])
    texts(diagnostics["warnings"])
    for name, kind in types.items():
        require(isinstance(diagnostics[name], kind), f"the {name} is wrong")
    diagnostics["threads"] = thread_count(diagnostics["threads"])
    return timings, diagnostics


def as_json(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": repr(value)}
    return value if value is None or isinstance(value, str | int) else str(value)


def from_json(saved: Any) -> Any:
    if saved in _NOT_FINITE:
        return float(saved["$float"])
    if isinstance(saved, dict):
        return {key: from_json(item) for key, item in saved.items()}
    return [from_json(item) for item in saved] if isinstance(saved, list) else saved
