import os
from pathlib import Path

import pytest

from promises.first_order import sitecustomize


@pytest.fixture
def first_order(monkeypatch):
    sitecustomize.switch_off(monkeypatch.setattr)
    folder = str(Path(sitecustomize.__file__).parent)
    monkeypatch.setenv("PYTHONPATH", folder, prepend=os.pathsep)
    monkeypatch.syspath_prepend(folder)  # the pieces' workers take their path from this one
