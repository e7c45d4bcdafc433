import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def record():
    """The functions of `record.py`, which describe this version as they did the released ones."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("record.py"))))
