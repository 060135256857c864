import json
import shutil
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from cflib import CflibError
from cflib.study import pipeline
from cflib.study import redraw as redrawing
from cflib.study.folders import Study
from cflib.study.pipeline import notebooks, run_notebook, run_study
from cflib.study.redraw import redraw
from tests.study.cells import run_benchmark

TINY = """
[quick]
seed = 0

[quick.dc]
history = 20
questions = 1
proposition1 = 1
time_limit = 60
methods = { regions = "highs", mip = "highs" }
slow = ["mip"]
cases = { case5 = {} }

[quick.uc]
history = 3
questions = 1
time_limit = 60
methods = { knn = "highs" }
cases = { "uc/example" = {} }
"""
TABLES = ("three_unit_data", "test_cases", "dc_results", "uc_results", "dc_proposition1")
FIGURES = ("five_bus_grid", "three_unit_day", "load_profile_density", "dc_benchmark", "uc_benchmark")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("profiles.toml").write_text(TINY)


def notebook_of(code):
    made = nbformat.read(notebooks()[0], 4)
    made.cells = [nbformat.v4.new_code_cell(code)]
    nbformat.write(made, "own.ipynb")
    return Path("own.ipynb")


@pytest.mark.long
def test_the_study_writes_every_table_and_figure_and_redraws_them_from_its_results(here, monkeypatch):
    run_study("quick", 1, None)
    outputs = [Path(f"results/quick/tables/{name}.{suffix}") for name in TABLES for suffix in ("csv", "md", "tex")]
    outputs += [Path(f"figures/quick/{name}.{suffix}") for name in FIGURES for suffix in ("pdf", "png")]
    written = {path: path.read_bytes() for path in [*outputs, *Path("results").glob("*/*/rows.jsonl")]}
    assert pd.read_csv("results/quick/tables/test_cases.csv").iloc[0, :5].tolist() == ["case5", 5, 6, 5, 39]
    assert pd.read_csv("results/quick/tables/uc_results.csv")["kNN ratio mean [%]"].tolist() == pytest.approx([100])
    executed = [path.read_text() for path in Path("results/quick/notebooks").iterdir()]
    assert not any(place in text for text in executed for place in (str(pipeline.NOTEBOOKS.parent), str(Path.cwd())))
    assert "Status unknown" not in Path("results/quick/notebooks/07_analysts_tour.ipynb").read_text()

    # The two examples keep no results, so a redraw would only run them a second time.
    monkeypatch.setattr(redrawing, "notebooks", lambda: [path for path in notebooks() if "example" not in path.name])
    for path in outputs:
        if not path.name.startswith(("five_bus", "three_unit")):
            path.unlink()
    shutil.rmtree("results/quick/histories")
    Path("profiles.toml").unlink()
    redraw()
    assert [path for path, content in written.items() if path.read_bytes() != content] == []
    assert not Path("results/quick/histories").exists()


def test_notebooks_run_on_this_interpreter_whatever_kernel_is_installed(here, tmp_path, monkeypatch):
    Path("kernels/python3").mkdir(parents=True)
    Path("kernels/python3/kernel.json").write_text(json.dumps({"argv": ["absent"], "display_name": "Other"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    with pytest.raises(CflibError) as stopped:
        run_notebook(notebook_of("import sys; raise OSError(sys.executable)"), Study("quick"))
    assert str(stopped.value).startswith(f"OSError: {sys.executable} (The notebook stopped there")


@pytest.mark.usefixtures("warm_workers")
def test_a_method_that_never_works_fails_the_study(here, monkeypatch):
    Path("profiles.toml").write_text(TINY.replace('regions = "highs", mip = "highs"', 'mip = "no such solver"'))
    run_benchmark(Study("quick", jobs=1), "dc")
    monkeypatch.setattr(pipeline, "notebooks", list)
    with pytest.raises(CflibError, match="mip failed on every question. Unknown solver"):
        run_study("quick", 1, None)


def test_there_is_nothing_to_redraw_in_an_empty_folder(here):
    with pytest.raises(CflibError, match="no saved results"):
        redraw()


def test_notebooks_are_kept_without_outputs():
    paths = sorted(notebooks()[0].parent.glob("*.ipynb"))
    assert len(paths) == len(notebooks()) + 3  # the explorer, the speed benchmark and own_models
    assert [path.name for path in paths if any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)] == []
