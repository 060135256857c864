import os
from pathlib import Path

import pytest


@pytest.fixture
def faults(monkeypatch):
    """Let workers import faults.py."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
