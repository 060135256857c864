"""A small study that release 0.1.0 saved, with a file of each `cflib-study-*` format of version 1."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cflib
from cflib.study.folders import Study
from cflib.study.manifest import record_run
from cflib.study.results import load_results
from cflib.study.store import read_document
from tests.study.cells import BENCHMARKS, run_benchmark, run_cells

SAMPLE = Path(__file__).parents[1] / "released" / "study-1"


@pytest.fixture
def study(tmp_path):
    runs = read_document(SAMPLE / "manifest.json", "manifest")["runs"]
    settings = {"seed": runs[0]["seed"]} | {run["market"]: run["settings"] for run in runs}
    copy = Study("released", settings, jobs=1, root=tmp_path)
    shutil.copytree(SAMPLE, copy.results)
    return copy


def test_the_sample_has_every_format():
    headers = [json.loads(path.read_text().splitlines()[0]) for path in SAMPLE.rglob("*.json*")]
    kinds = ("rows", "plan", "questions", "manifest", "sizes", "days")
    assert {(each["format"], each["version"]) for each in headers} == {(f"cflib-study-{kind}", 1) for kind in kinds}


def test_a_saved_question_has_its_saved_distance():
    results = load_results(SAMPLE / "dc")
    (saved,) = results.rows.query("method == 'sos1' and number == 1")["distance"]
    assert cflib.explain("case5", *results.question("case5", 1)).distance == pytest.approx(saved, abs=0.01)
    assert load_results(SAMPLE / "uc").rows["knn_ratio"].tolist() == pytest.approx([100])


def test_sizes_and_days_give_their_table_and_figure(study):
    table = run_cells("02_test_cases", "table", **vars(study)).shown
    assert table.values.iloc[0, :5].tolist() == ["case5", 5, 6, 5, 39]
    figure = run_cells("05_load_profiles", "figure", **vars(study)).shown
    assert figure.axes[0].get_title().startswith("uc/example: 4 days")


def test_the_manifest_takes_a_further_run(study):
    assert record_run(study.results, {}) == 3


@pytest.mark.parametrize("market", ["dc", "uc"])
@pytest.mark.usefixtures("warm_workers")
def test_the_same_seed_draws_the_same_questions_and_older_rows_are_kept_but_not_reported(study, market):
    before, lines = load_results(SAMPLE / market), (SAMPLE / market / "rows.jsonl").read_text()
    run_benchmark(study, market)
    after = load_results(study.results / market)
    same = ["case", "number", "question", "method", "status"]
    assert after.rows[same].equals(before.rows[same])
    assert after.rows["distance"].tolist() == pytest.approx(before.rows["distance"].tolist(), abs=0.01)
    assert (study.results / market / "rows.jsonl").read_text().startswith(lines)
    assert set(after.rows["run"]) == {3}  # the methods have changed since


@pytest.mark.parametrize("market", ["dc", "uc"])
def test_its_rows_give_every_table_and_figure(study, market):
    notebook = run_cells(BENCHMARKS[market], "load", "table", "compact", "figure", **vars(study))
    table = pd.read_csv(study.results / "tables" / f"{market}_results.csv")
    assert table["n"].sum() >= len(notebook.results.rows.query("not proposition1")) > 0
    assert (study.figures / f"{market}_benchmark.png").exists()
