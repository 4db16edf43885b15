"""What a file can hold. A new kind is a module here and a line in the table."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hymik._answers.approximation import Approximation
from hymik._answers.chains import Chains
from hymik._answers.draws import Sample
from hymik._answers.merged import Merged
from hymik._answers.tables import Tables
from hymik._model.study import Study
from hymik._storage import chains, draws, mixture, pieces, simulations
from hymik._storage.archive import Reader, Saved, Writer
from hymik._storage.formulas import Withheld
from hymik._storage.studies import read_study, write_study

Value = Tables | Study | dict[str, Any]  # the last has the fields of a simulation


class Kind(NamedTuple):
    holds: type
    write: Callable[[Writer, Any], Saved]
    read: Callable[[Reader, Saved], Value]


KINDS = {
    "fit": Kind(Approximation, mixture.write, mixture.read),
    "draws": Kind(Sample, draws.write, draws.read),
    "sampled": Kind(Chains, chains.write, chains.read),
    "partitioned": Kind(Merged, pieces.write, pieces.read),
    "simulation": Kind(dict, simulations.write, simulations.read),
    "model": Kind(
        Study,
        lambda out, study: {"model": write_study(out, study, every_column=True)},
        lambda source, saved: read_study(source, saved["model"]),
    ),
}


def is_trusted(value: Value) -> bool:
    """False if it came from a file whose formula may not be evaluated."""
    study = value if isinstance(value, Study) else getattr(value, "study", None)
    if study is None:
        return True
    formula = study.chosen.formula
    return not any(isinstance(code, Withheld) for code in (formula.covariates, *formula.offsets))
