"""What a file can hold. A new kind is a module here and a line in the table."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hymik._answers.approximation import Approximation
from hymik._answers.draws import Sample
from hymik._answers.tables import Tables
from hymik._model.study import Study
from hymik._storage import draws, mixture
from hymik._storage.archive import Reader, Saved, Writer
from hymik._storage.studies import read_study, write_study

Value = Tables | Study


class Kind(NamedTuple):
    holds: type[Value]
    write: Callable[[Writer, Any], Saved]
    read: Callable[[Reader, Saved], Value]


KINDS = {
    "fit": Kind(Approximation, mixture.write, mixture.read),
    "draws": Kind(Sample, draws.write, draws.read),
    "model": Kind(
        Study,
        lambda out, study: {"model": write_study(out, study, every_column=True)},
        lambda source, saved: read_study(source, saved["model"]),
    ),
}
# The additions that this release understands, of those that a reader must not ignore.
NEEDS: tuple[str, ...] = ()
