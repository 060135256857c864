"""Which Python `make` accepts, and when it starts .venv afresh. Nothing is installed."""

import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


@pytest.fixture
def make(tmp_path, monkeypatch):
    """Runs `make install` in a folder whose .venv is complete, and made by this Python."""
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(Path(__file__).parents[1] / name, tmp_path)
    venv.create(tmp_path / ".venv", symlinks=True)
    (tmp_path / ".venv/installed").touch()
    for name in ("MAKEFLAGS", "PYTHON"):
        monkeypatch.delenv(name, raising=False)
    return lambda *words: subprocess.run(["make", "install", *words], cwd=tmp_path, capture_output=True, text=True)


def pose_as(minor, path):
    """A command that runs `-c CODE` as if it were Python 3.minor."""
    disguise = f"import sys; sys.version_info = (3, {minor}); sys.version = '3.{minor}'"
    path.unlink(missing_ok=True)
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{disguise}; $2"\n')
    path.chmod(0o755)
    return path


def test_an_old_or_missing_python_is_refused_and_the_venv_is_spared(make, tmp_path):
    for python in (pose_as(10, tmp_path / "old"), tmp_path / "missing"):
        refusal = make(f"PYTHON={python}")
        assert refusal.returncode and "needs Python 3.11" in refusal.stderr and "PYTHON=" in refusal.stderr
        assert (tmp_path / ".venv/installed").exists()


def test_a_venv_is_kept_until_another_python_is_named(make, tmp_path):
    for words in ([], [f"PYTHON={sys.executable}"]):
        assert make("--question", *words).returncode == 0
    assert "venv --clear" in make("--dry-run", f"PYTHON={pose_as(99, tmp_path / 'new')}").stdout


def test_a_venv_of_an_old_python_is_replaced(make, tmp_path):
    pose_as(10, tmp_path / ".venv/bin/python")
    assert "venv --clear" in make("--dry-run").stdout
