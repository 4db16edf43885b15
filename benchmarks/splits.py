"""The automatic split against the better of the two, in whole fits of many shapes."""

from functools import partial
from typing import NamedTuple

from benchmarks.harness.cases import planar_map, simulated
from benchmarks.harness.options import parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.system import predicted_sizes
from benchmarks.harness.timing import repeated, settle, timed
from benchmarks.harness.whole_fit import whole_fit
from hymik._methods.split import choose_splits

_WORST_ALLOWED = 1.3
_SPLITS = ("per_area", "per_time")
_TIME_MODELS = {
    "RW1": {"temporal": "rw1"},
    "RW2 GC": {"temporal": "rw2"},
    "RW2 SC": {"temporal": "rw2", "constraints": "sc"},
}


class Shape(NamedTuple):
    interaction: str
    time_model: str
    areas: int
    times: int


# For each number of areas, times on both sides of where the splits cross.
_TYPE_IV = {12: (6, 12, 24, 96), 30: (10, 20, 30, 45), 60: (12, 24, 36), 100: (20, 35)}
_TYPE_II = ((12, 100), (60, 40), (100, 30), (150, 10), (150, 20), (300, 20), (600, 8))
_TYPE_III = ((12, 100), (30, 30), (20, 200), (40, 100), (60, 40), (150, 10))
SHAPES = (
    *(Shape("IV", m, s, t) for m in _TIME_MODELS for s, times in _TYPE_IV.items() for t in times),
    *(Shape("II", model, *size) for model in ("RW1", "RW2 SC") for size in _TYPE_II),
    *(Shape("III", "RW1", *size) for size in _TYPE_III),
)
_QUICK = (Shape("IV", "RW2 SC", 20, 5), Shape("IV", "RW1", 5, 30), Shape("III", "RW1", 8, 6))


def main() -> None:
    options = parser(__doc__).parse_args()
    report = Report("The automatic split", options)
    settle()
    shapes, budget = (_QUICK, 0.0) if options.quick else (SHAPES, 0.5)
    frame = report.table("splits", [_measure(shape, options.threads, budget) for shape in shapes])
    worst = max(frame.to_dict("records"), key=lambda row: row["auto_/_better"])
    report.say(
        "Each time is the shortest of the whole fits, which take turns. `auto` runs the same code "
        "as the split that it takes, so it has that split's time."
    )
    report.say(
        f"The worst ratio is {worst['auto_/_better']:.2f}, for type {worst['interaction']} with "
        f"{worst['time_model']} on {worst['areas']} × {worst['times']}. It is at most "
        f"{_WORST_ALLOWED}: {verdict(worst['auto_/_better'] <= _WORST_ALLOWED)}."
    )


def _measure(shape: Shape, threads: int, budget: float) -> Row:
    progress(str(shape))
    options: Row = {"interaction": shape.interaction, **_TIME_MODELS[shape.time_model]}
    case = simulated(planar_map(shape.areas), shape.times, **options)
    model = case.model()
    chosen, sizes = choose_splits(model._study.problem, "auto")[0].name, predicted_sizes(model)

    fits = [partial(whole_fit, case, split=split, threads=threads) for split in _SPLITS]
    rounds = repeated(lambda: [timed(fit)[0] for fit in fits], budget, least=2 if budget else 1)
    seconds = dict(zip(_SPLITS, map(min, zip(*rounds, strict=True)), strict=True))
    return {
        **shape._asdict(),
        "per_area_s": seconds["per_area"],
        "per_time_s": seconds["per_time"],
        "per_area_/_per_time": seconds["per_area"] / seconds["per_time"],
        "predicted": sizes["per_area"].cost / sizes["per_time"].cost,
        "auto": chosen,
        "auto_/_better": seconds[chosen] / min(seconds.values()),
    }


if __name__ == "__main__":
    main()
