"""Data that is not in the repository. A test that lacks it is skipped, or fails where CFLIB_REQUIRE_DATA is set."""

import os
from pathlib import Path

import pytest

from cflib.files.named_fleets import installed_benchmarks


def data_file(name):
    """The path of a file under CFLIB_DATA."""
    folder = os.environ.get("CFLIB_DATA")
    if not folder or not Path(folder, name).exists():
        _do_without(f"needs {name} in CFLIB_DATA")
    return Path(folder, name)


def require_fleet(name):
    """One of the paper's six."""
    if name not in installed_benchmarks():
        _do_without(f"needs {name}, which 'cflib fetch' downloads")


def _do_without(reason):
    if os.environ.get("CFLIB_REQUIRE_DATA"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
