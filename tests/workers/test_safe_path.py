"""No process that cflib starts runs a module of the current folder."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import cflib
from cflib.workers.safe_path import SAFE_PATH, safe_path
from tests.workers.stray_modules import modules_run, write_stray_modules


@pytest.fixture
def run(tmp_path):
    """Run a command in a folder of stray modules, and return its output."""
    folder = tmp_path / "current"
    folder.mkdir()
    write_stray_modules(folder)
    environment = os.environ | {"PYTHONPATH": str(Path(cflib.__file__).parents[1])}
    environment.pop(SAFE_PATH, None)

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        return done.stdout, modules_run(folder)

    return run


def test_python_itself_would_run_them(run):
    assert run(sys.executable, "-c", "import random")[1] == ["random"]


def test_the_skips_command_as_a_module(run):
    output, ran = run(sys.executable, "-m", "cflib", "skips", "example5", "--out", "report", "--jobs", "1")
    assert ran == [] and "2 complete" in output


def test_skips_in_a_script_leaves_its_environment(run, tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, cflib\n"
        "skips, case = cflib.skips, cflib.load('example5')\n"
        "before = dict(os.environ)\n"
        "print(*skips(case, jobs=1).status, dict(os.environ) == before)\n"
    )
    assert run(sys.executable, tmp_path / "script.py") == ("complete complete True\n", [])


def test_a_notebook_of_the_study_and_its_workers(run, tmp_path):
    cell = (
        "import pathlib, tqdm\n"
        "from cflib.workers.pool import workers\n"
        "from cflib.workers.processes import Call\n"
        "with workers(1, None) as submit:\n"
        "    assert submit(Call('random:random', {})).result().value < 1\n"
    )
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)], metadata=kernel)
    nbformat.write(notebook, tmp_path / "one.ipynb")
    (tmp_path / "script.py").write_text(
        "from pathlib import Path\n"
        "from cflib.study.pipeline import execute\n"
        "execute(Path('../one.ipynb'), Path('results'), {})\n"
        "print('done')\n"
    )
    assert run(sys.executable, tmp_path / "script.py") == ("done\n", [])


@pytest.mark.parametrize("before", [None, "", "yes"])
def test_the_variable_is_put_back(monkeypatch, before):
    monkeypatch.delenv(SAFE_PATH, raising=False)
    if before is not None:
        monkeypatch.setenv(SAFE_PATH, before)
    with safe_path():
        assert os.environ[SAFE_PATH] == "1"
    assert os.environ.get(SAFE_PATH) == before
