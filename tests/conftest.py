import os
from pathlib import Path

import pytest

from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit


@pytest.fixture
def faults(monkeypatch):
    """Let workers import faults.py."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "workers"), prepend=os.pathsep)


@pytest.fixture
def trio():
    """Small enough to work out by hand: base covers everything, and mid or peak is needed above 100 MW."""
    units = (
        ThermalUnit("base", 20, 100, bid=10),
        ThermalUnit("mid", 10, 50, bid=20, startup_cost=500, initially_on=False),
        ThermalUnit("peak", 0, 30, bid=50, no_load_cost=10, initially_on=False),
    )
    return Fleet("trio", units, (60.0, 90.0, 70.0))


@pytest.fixture
def twins():
    """One of two identical units runs."""
    return Fleet("twins", tuple(ThermalUnit(name, 10, 50, bid=10, no_load_cost=100) for name in "ab"), (30.0, 40.0))
