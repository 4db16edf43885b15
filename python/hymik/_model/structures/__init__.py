"""What a formula can call. A new structure is a file here and a line in the table."""

from hymik._model.structures.ar1 import Ar1
from hymik._model.structures.ar2 import Ar2
from hymik._model.structures.base import Context, Factor
from hymik._model.structures.bym import Bym
from hymik._model.structures.bym2 import Bym2
from hymik._model.structures.generic import Generic
from hymik._model.structures.icar import Besag
from hymik._model.structures.iid import Iid
from hymik._model.structures.leroux import Leroux
from hymik._model.structures.walk import Rw1, Rw2

STRUCTURES: dict[str, type[Factor]] = {
    "iid": Iid,
    "rw1": Rw1,
    "rw2": Rw2,
    "ar1": Ar1,
    "ar2": Ar2,
    "icar": Besag,
    "bym": Bym,
    "bym2": Bym2,
    "leroux": Leroux,
    "generic": Generic,
}

__all__ = ["STRUCTURES", "Context", "Factor"]
